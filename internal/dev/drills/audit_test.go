//go:build integration && unix

package drills

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// The defaults, which the book leaves alone.
var tolerances = map[string]float64{liabilities: 0.001, deltas: 0.003, scr: 0.005}

// referencePaths leaves the references a twentieth of those tolerances as their standard errors, or less.
const referencePaths = 2048

func compareRanks(a, b message) int {
	return cmp.Or(cmp.Compare(a.Epoch, b.Epoch), cmp.Compare(a.Sequence, b.Sequence))
}

func (m message) level() float64 { return cmp.Or(m.Quotes[index], closingLevel) }

func (m message) label() string {
	return fmt.Sprintf("(%d, %d) at %v with %s=%v", m.Epoch, m.Sequence, m.MarketTime, index, m.level())
}

// audit checks what must hold of the messages, whatever befell the service.
func (r *rig) audit() {
	r.t.Helper()
	for _, use := range outputs {
		r.checkOrder(use)
		r.checkQuotes(use)
		r.checkAgainstCurve(use)
	}
}

// checkOrder fails if a subscriber that keeps the highest message goes back to an older market.
func (r *rig) checkOrder(use string) {
	highest := map[string]message{}
	for _, m := range r.messages(use) {
		kept := highest[m.Book]
		rank := compareRanks(m, kept)
		if rank > 0 && m.MarketTime.Before(kept.MarketTime) || rank == 0 && !m.MarketTime.Equal(kept.MarketTime) {
			r.t.Errorf("%s: %s follows %s", use, m.label(), kept.label())
		}
		if rank > 0 {
			highest[m.Book] = m
		}
	}
}

// checkQuotes fails if a message has a quote that the walk did not take.
func (r *rig) checkQuotes(use string) {
	sent := map[int64]float64{}
	for _, step := range r.history() {
		sent[step.Time.UnixNano()] = step.Value
	}
	for _, m := range r.messages(use) {
		if m.Quotes[index] != sent[m.MarketTime.UnixNano()] {
			r.t.Errorf("%s: %s matches no tick", use, m.label())
		}
	}
}

// curves interpolate each figure of a book between levels valued by full Monte Carlo.
type curves map[string]interp.Predictor

// fittedCurves are by the portfolio's digest, since the drills' books differ in nothing else that is valued.
var (
	fittedCurves = map[string]curves{}
	fitting      sync.Mutex
)

// curves returns those of each portfolio that the rig has served.
func (r *rig) curves() map[string]curves {
	fitting.Lock()
	defer fitting.Unlock()
	served := map[string]curves{}
	for _, file := range r.valuedFiles {
		book, err := config.LoadBook(file)
		must(r.t, err)
		if fittedCurves[book.PortfolioDigest] == nil {
			fittedCurves[book.PortfolioDigest], err = fitCurves(book)
			must(r.t, err)
		}
		served[book.PortfolioDigest] = fittedCurves[book.PortfolioDigest]
	}
	return served
}

func fitCurves(book *config.Book) (curves, error) {
	levels := floats.Span(make([]float64, 6), lowestLevel, highestLevel)
	request := valuation.Request{Paths: referencePaths, Deltas: true, Capital: true}
	values := map[string][]float64{}
	for _, level := range levels {
		market := valuation.Market{Quotes: map[string]float64{index: level}}
		// Another seed than the service's, so that they share no error.
		result, err := valuation.MonteCarlo(context.Background(), book.Book, market, request, valuation.Options{Seed: 1})
		if err != nil {
			return nil, err
		}
		values[liabilities] = append(values[liabilities], result.Revaluation.Liability.Value)
		values[deltas] = append(values[deltas], result.Revaluation.Indices[0].Delta1Pct.Value)
		values[scr] = append(values[scr], result.Capital.SCR.Value)
	}
	fitted := curves{}
	for _, use := range outputs {
		spline := &interp.NotAKnotCubic{}
		if err := spline.Fit(levels, values[use]); err != nil {
			return nil, err
		}
		fitted[use] = spline
	}
	return fitted, nil
}

func (r *rig) okMessages(use string) []message {
	all := slices.DeleteFunc(slices.Clone(r.messages(use)), func(m message) bool {
		// A repeated figure is of an older market than its message.
		return m.Status != producer.StatusOK || m.figure(use).Sequence != 0
	})
	if len(all) == 0 {
		r.t.Fatalf("%s: no message is ok", use)
	}
	return all
}

func (r *rig) checkTolerance(use string, m message, want float64) (share float64) {
	got := m.figure(use).Value
	if share = math.Abs(got/want - 1); !(share <= tolerances[use]) {
		r.t.Errorf("%s: %s is ok at %g, but %.3f%% from %g; the tolerance is %g%%", use, m.label(), got, 100*share, want, 100*tolerances[use])
	}
	return share
}

func (r *rig) checkAgainstCurve(use string) {
	served, ok, worst := r.curves(), r.okMessages(use), 0.0
	for _, m := range ok {
		if served[m.Portfolio] == nil {
			r.t.Fatalf("%s: %s has the unknown portfolio %s", use, m.label(), m.Portfolio)
		}
		worst = max(worst, r.checkTolerance(use, m, served[m.Portfolio][use].Predict(m.level())))
	}
	r.t.Logf("%s: %d of %d messages are ok, the worst %.4f%% from the curve", use, len(ok), len(r.messages(use)), 100*worst)
}

// checkAgainstValue audits some messages as a user would, with "intraval value".
func (r *rig) checkAgainstValue(samples int) {
	for _, use := range outputs {
		ok, worst := r.okMessages(use), 0.0
		for i := range samples {
			m := ok[(2*i+1)*len(ok)/(2*samples)]
			want := r.lastResult("value", "--paths", fmt.Sprint(referencePaths), "--quote", fmt.Sprintf("%s=%v", index, m.level()))[use].figure(use)
			worst = max(worst, r.checkTolerance(use, m, want.Value))
		}
		r.t.Logf("%s: the worst of %d samples is %.4f%% from full Monte Carlo", use, samples, 100*worst)
	}
}

// checkAgainstReplay compares the final figures with those of a replay of the
// walk, thinned to spare it the time of valuing each tick.
func (r *rig) checkAgainstReplay() {
	const replayedTicks, allowedErrors = 20, 3
	var file []byte
	walked := r.history()
	for stretch := range slices.Chunk(walked, len(walked)/replayedTicks+1) {
		file = append(append(file, tick.Encode(stretch[len(stretch)-1])...), '\n')
	}
	path := filepath.Join(r.t.TempDir(), "ticks.jsonl")
	must(r.t, os.WriteFile(path, file, 0o600))
	for use, replayed := range r.lastResult("replay", "--ticks", path) {
		final := r.current(use)
		got, want := final.figure(use), replayed.figure(use)
		distance := math.Abs(got.Value-want.Value) / math.Hypot(got.StdError, want.StdError)
		r.t.Logf("%s: the final %.0f ± %.0f is %.2f standard errors from replay's %.0f ± %.0f", use, got.Value, got.StdError, distance, want.Value, want.StdError)
		if !(distance <= allowedErrors) || !final.MarketTime.Equal(replayed.MarketTime) {
			r.t.Errorf("%s: the final %s disagrees with replay's %s", use, final.label(), replayed.label())
		}
	}
}

func (r *rig) lastResult(args ...string) map[string]message {
	output, err := command(nil, program, append(args, "--book", bookFile, "--format", "json")...).Output()
	must(r.t, err)
	output = bytes.TrimSpace(output)
	var result struct{ Liability, Deltas, SCR message }
	must(r.t, json.Unmarshal(output[bytes.LastIndexByte(output, '\n')+1:], &result))
	return map[string]message{liabilities: result.Liability, deltas: result.Deltas, scr: result.SCR}
}
