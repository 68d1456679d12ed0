package parts

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/service/engine"
)

func TestNoPartIsPutToWorkWhileAnotherIsMissing(t *testing.T) {
	well := &part{name: "well", wellAt: time.Now()}
	total := &Total{exchange: NewExchange(nil, "parts", "test", time.Hour, slog.New(slog.DiscardHandler)), parts: []*part{well, {name: "silent"}}}
	ended, cancel := context.WithCancel(t.Context())
	cancel() // nobody would answer
	if _, err := total.ask(ended, well, Request{Task: Answer}); !errors.Is(err, engine.ErrUnavailable) || len(total.exchange.outbox) > 0 {
		t.Errorf("got %v after %d letters, want the silent part named and none sent", err, len(total.exchange.outbox))
	}
}
