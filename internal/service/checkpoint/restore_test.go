package checkpoint

import (
	"log/slog"
	"testing"

	dto "github.com/prometheus/client_model/go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/state"
	"github.com/intraval/intraval/valuation"
)

func TestOnlyASoundCheckpointOfTheSameBookIsTrusted(t *testing.T) {
	encoded, err := (&progress{Sequence: 7, Weights: make([]byte, 200)}).encode()
	if err != nil {
		t.Fatal(err)
	}
	book := &config.Book{Book: &valuation.Book{Name: "paper"}, PortfolioDigest: "portfolio", AssumptionsDigest: "assumptions"}
	for _, test := range []struct {
		outcome string
		spoil   func(*state.Checkpoint)
	}{
		{"", func(*state.Checkpoint) {}},
		{monitor.Mismatched, func(c *state.Checkpoint) { c.Portfolio = "another" }},
		{monitor.Mismatched, func(c *state.Checkpoint) { c.Assumptions = "others" }},
		{monitor.Corrupt, func(c *state.Checkpoint) { c.Progress = c.Progress[:100] }},
	} {
		c := state.Checkpoint{Portfolio: "portfolio", Assumptions: "assumptions", Progress: encoded}
		test.spoil(&c)
		k := Keeper{Options: Options{Book: book, Monitor: monitor.New(slog.New(slog.DiscardHandler)).ForBook(book.Name)}}
		saved := k.Judge(state.Found{Checkpoint: &c})
		var reports dto.Metric
		if err := k.Monitor.Restores.WithLabelValues(test.outcome).Write(&reports); err != nil {
			t.Fatal(err)
		}
		if sound := test.outcome == ""; sound != (saved != nil && saved.Sequence == 7) || !sound && (saved != nil || reports.GetCounter().GetValue() != 1) {
			t.Errorf("got %+v and %v, want the outcome %q", saved, &reports, test.outcome)
		}
	}
}
