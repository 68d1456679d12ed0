//go:build integration

package page_test

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"math"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/demo"
	"github.com/intraval/intraval/internal/demo/synthetic"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
)

func newDemo(t *testing.T) *demo.Demo {
	path, err := synthetic.Write(t.TempDir(), "paper", 12, 1)
	if err != nil {
		t.Fatal(err)
	}
	d := &demo.Demo{
		Env:    config.Env{TicksTopic: kafkatest.TicksTopic, LiabilitiesTopic: "l", DeltasTopic: "d", SCRTopic: "s", RejectedTopic: "r", StateTopic: "c"},
		Broker: kafkatest.Start(t, "l", "d", "s", "r", "c").Broker, Log: slog.New(slog.DiscardHandler),
		Duration: time.Hour, Show: func(message.Set) error { return nil },
	}
	if d.Book, err = config.LoadBook(path); err != nil {
		t.Fatal(err)
	}
	if d.Listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		t.Fatal(err)
	}
	d.Ticks = synthetic.TradingDay(d.Book, 1)[:10]
	return d
}

func TestTheDemosContractsAddUpToItsBook(t *testing.T) {
	t.Parallel()
	d := newDemo(t)
	kafkatest.Background(t, func(ctx context.Context) {
		if _, err := d.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	get := func(route string) []byte {
		response, err := http.Get("http://" + d.Listener.Addr().String() + route)
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if err != nil {
			t.Fatal(err)
		}
		return body
	}
	// Until the model has settled, the requests meet different revaluations.
	kafkatest.Await(t, "contracts that add up", func() bool {
		var book message.Set
		if json.Unmarshal(get("/api/v1/figures?book=paper"), &book) != nil || book.Deltas == nil || book.Liabilities == nil || len(book.Deltas.Quotes) == 0 {
			return false
		}
		var liability, delta float64
		for _, c := range d.Book.Contracts {
			var contract struct {
				Liability producer.Figure
				Indices   map[string]producer.IndexGreeks
			}
			if err := json.Unmarshal(get("/api/v1/contract?book=paper&id="+url.QueryEscape(c.ID)), &contract); err != nil {
				t.Fatal(err)
			}
			liability, delta = liability+contract.Liability.Value, delta+contract.Indices["IDX"].Delta1Pct.Value
		}
		return math.Abs(liability/book.Liabilities.Liability.Value-1) < 1e-5 && math.Abs(delta/book.Deltas.Indices["IDX"].Delta1Pct.Value-1) < 1e-5
	})
	if body := string(get("/")); !strings.Contains(body, `class="band" d="M`) {
		t.Errorf("the page has no chart:\n%s", body)
	}
}
