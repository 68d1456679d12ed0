package valuation

import (
	"bytes"
	"context"
	"encoding/gob"
	"fmt"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Part is how a Total reaches one of its parts: the Answer of an Engine or of
// another Total, or whatever carries the bytes there and back.
type Part func(ctx context.Context, question []byte) (answer []byte, err error)

// Releases meet in a rolling update, so add to the fields of question and answer, and to the subjects, and change none.
type question struct {
	Subject subject
	Market  Market
	To      []Market // of changes
	Shocks  []scenario.Shock
	Moves   []float64 // of a grid
}

type subject int

const (
	ofRevaluation subject = iota
	ofSensitivities
	ofSurface
	ofLosses
	ofChanges
	ofSensitivityChanges
	ofLossChanges
	ofAttribution
	ofGrid
)

type answer struct {
	Revaluations  []*Revaluation
	Sensitivities []*Sensitivities
	Attribution   *Attribution
	Grid          [][]GridPoint

	// Size and GrossDeltas are what errors are judged against, where figures net to little.
	Size        float64
	GrossDeltas []float64

	Surface capital.Surface
	Capital *Capital // the part's own, beside its surface
	// Losses has those under the shocks, and then their changes. Beside a surface of one source, it has the curve's.
	Losses []estimate.Estimate
}

// valuer answers a total that is valued once, and follower one that follows the market.
type (
	valuer interface {
		Revalue(context.Context, Market) (*Revaluation, error)
		Sensitivities(context.Context, Market) (*Sensitivities, error)
		surface(context.Context, Market) (answer, error)
		losses(context.Context, Market, []scenario.Shock) (estimate.Estimate, error)
	}
	follower interface {
		Changes(ctx context.Context, from Market, to []Market) ([]*Revaluation, error)
		SensitivityChanges(ctx context.Context, from Market, to []Market) ([]*Sensitivities, error)
		lossChanges(ctx context.Context, from Market, to []Market, shocks []scenario.Shock) ([]estimate.Estimate, error)
		Attribution(context.Context, Market) (*Attribution, error)
		Grid(ctx context.Context, market Market, moves []float64) ([][]GridPoint, error)
	}
)

// Answer makes the engine a Part.
func (e *Engine) Answer(ctx context.Context, question []byte) ([]byte, error) {
	return reply(ctx, e, question)
}

// Answer makes the total a Part of another.
func (t *Total) Answer(ctx context.Context, question []byte) ([]byte, error) {
	return reply(ctx, t, question)
}

func reply(ctx context.Context, v valuer, asked []byte) ([]byte, error) {
	var q question
	err := gob.NewDecoder(bytes.NewReader(asked)).Decode(&q)
	if err != nil {
		return nil, fmt.Errorf("the total's question cannot be read: %w", err)
	}
	var a answer
	switch f, follows := v.(follower); {
	case q.Subject == ofRevaluation:
		var r *Revaluation
		if r, err = v.Revalue(ctx, q.Market); err == nil {
			a.Revaluations, a.Size, a.GrossDeltas = []*Revaluation{r}, r.size, r.grossDeltas
		}
	case q.Subject == ofSensitivities:
		a.Sensitivities = make([]*Sensitivities, 1)
		a.Sensitivities[0], err = v.Sensitivities(ctx, q.Market)
	case q.Subject == ofSurface:
		a, err = v.surface(ctx, q.Market)
	case q.Subject == ofLosses:
		a.Losses = make([]estimate.Estimate, 1)
		a.Losses[0], err = v.losses(ctx, q.Market, q.Shocks)
	case q.Subject == ofChanges && follows:
		a.Revaluations, err = f.Changes(ctx, q.Market, q.To)
	case q.Subject == ofSensitivityChanges && follows:
		a.Sensitivities, err = f.SensitivityChanges(ctx, q.Market, q.To)
	case q.Subject == ofLossChanges && follows:
		a.Losses, err = f.lossChanges(ctx, q.Market, q.To, q.Shocks)
	case q.Subject == ofAttribution && follows:
		a.Attribution, err = f.Attribution(ctx, q.Market)
	case q.Subject == ofGrid && follows:
		a.Grid, err = f.Grid(ctx, q.Market, q.Moves)
	default:
		err = fmt.Errorf("the total asks what only a newer release can answer (%d)", q.Subject)
	}
	if err != nil {
		return nil, err
	}
	for i, losses := range a.Losses {
		a.Losses[i] = losses.Compact()
	}
	return encode(a)
}

// surfaceOf takes a book's own capital, with the losses under its method's shocks.
func surfaceOf(book *Book, size float64, method capital.Method, losses estimate.Estimate, own *Capital) answer {
	space, _ := capital.NewSpace(book) // the book has passed its checks, and this is one of them
	a := answer{Surface: space.SurfaceOf(method, losses.Values), Capital: own, Size: size}
	if len(space.Names) == 1 {
		a.Losses = []estimate.Estimate{losses}
	}
	return a
}

func (e *Engine) surface(ctx context.Context, market Market) (answer, error) {
	resolved, err := resolve(e.simulator.Book, market)
	if err != nil {
		return answer{}, err
	}
	own, err := e.ownLosses(ctx, resolved)
	if err != nil {
		return answer{}, err
	}
	return surfaceOf(e.simulator.Book, e.simulator.TotalSize, own.method.Method, own.losses, own.figures), nil
}

func (e *Engine) losses(ctx context.Context, market Market, shocks []scenario.Shock) (estimate.Estimate, error) {
	resolved, err := resolve(e.simulator.Book, market)
	if err != nil {
		return estimate.Estimate{}, err
	}
	b := e.current.Load()
	if proxy, isProxy := b.Capital().Method.(*capital.Proxy); isProxy {
		// Only the way from a like scenario, which the anchor has valued, is left to the sample.
		return b.Levels(ctx, measure.Losses, measure.Losses.Job(e.simulator, resolved, shocks), proxy.NearestNodes(shocks), b.model, e.backgroundWorkers())
	}
	own, err := e.ownLosses(ctx, resolved)
	if err != nil {
		return estimate.Estimate{}, err
	}
	return capital.AlongCurve(own.losses.Compact(), shocks), nil
}

func (e *Engine) lossChanges(ctx context.Context, from Market, to []Market, shocks []scenario.Shock) (losses []estimate.Estimate, err error) {
	b, valued := e.current.Load(), shocks
	curve, isCurve := b.Capital().Method.(capital.Curve)
	if isCurve {
		valued = curve.Shocks()
	}
	totals, err := e.roughChanges(ctx, b, from, to, measure.Losses, valued)
	for _, change := range totals {
		if isCurve {
			change.Measures = capital.AlongCurve(change.Measures, shocks)
		}
		losses = append(losses, change.Measures)
	}
	return losses, err
}
