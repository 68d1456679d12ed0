package montecarlo

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// ErrNotFinite is in the error of a valuation that met a value which is not a number, or is infinite.
var ErrNotFinite = errors.New("a value is not finite")

// watch is the context of a valuation, which any of its workers can end.
type watch struct {
	context.Context
	fail context.CancelCauseFunc
}

// watched runs a valuation, and returns the fault that ended it, if one did.
func watched(ctx context.Context, value func(watch) error) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	err := value(watch{ctx, fail})
	if cause := context.Cause(ctx); errors.Is(cause, ErrNotFinite) {
		return cause
	}
	return err
}

// borrow returns a worker, to be put back in the pool.
func (s *Simulator) borrow(under watch) *worker {
	w := s.workers.Get().(*worker)
	w.watch, w.pacer = under, parallel.PacerOf(under)
	return w
}

func (w *worker) requireFinite(contract int32, sums []sum) {
	const most = 1e30 // which leaves float32 room to add such sums up
	for _, s := range sums {
		if isFinite := math.Abs(s.benefits)+math.Abs(s.fees) < most; !isFinite {
			w.fail(NotFinite(&w.Book.Contracts[contract]))
			return
		}
	}
}

// NotFinite returns the error for a contract with such a value.
func NotFinite(c *model.Contract) error {
	if c.Policy == nil {
		return fmt.Errorf("contract %q: %w", c.ID, ErrNotFinite)
	}
	return fmt.Errorf("contract %q of product %s: %w on some path: look for a log of zero or less, a root of a negative number, or an amount beyond 1e38; explain shows the step, on a path that you choose",
		c.ID, c.Policy.Product.Name, ErrNotFinite)
}
