package offline

import (
	"context"
	"fmt"
	"slices"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/valuation"
)

// valuer is an engine, or a total of some.
type valuer interface {
	Revalue(context.Context, valuation.Market) (*valuation.Revaluation, error)
	Sensitivities(context.Context, valuation.Market) (*valuation.Sensitivities, error)
	Capital(context.Context, valuation.Market) (*valuation.Capital, error)
	Attribution(context.Context, valuation.Market) (*valuation.Attribution, error)
	Grid(ctx context.Context, market valuation.Market, moves []float64) ([][]valuation.GridPoint, error)
	Answer(ctx context.Context, question []byte) ([]byte, error)
	Tune(context.Context) (valuation.Tuning, error)
	NeedsAnchor() bool
	Anchor(context.Context, valuation.Market) error
}

func anchorAtClose(ctx context.Context, book *config.Book, options valuation.Options) (_ valuer, err error) {
	if len(book.Members) == 0 {
		return valuation.NewEngine(ctx, book.Book, valuation.Market{Time: book.AsOf}, options)
	}
	var t total
	var parts []valuation.Part
	for i, member := range book.Members {
		own := options
		if options.Progress != nil {
			own.Progress = func(share float64) { options.Progress((float64(i) + share) / float64(len(book.Members))) }
		}
		part, err := anchorAtClose(ctx, member, own)
		if err != nil {
			return nil, fmt.Errorf("book %s: %w", member.Name, err)
		}
		t.parts, parts = append(t.parts, part), append(parts, part.Answer)
	}
	t.Total, err = valuation.NewTotal(book.Book, parts, options)
	return t, err
}

// total keeps its books' engines in tune, as each book's own replay would.
type total struct {
	*valuation.Total
	parts []valuer
}

func (t total) Tune(ctx context.Context) (all valuation.Tuning, err error) {
	for _, part := range t.parts {
		own, err := part.Tune(ctx)
		if err != nil {
			return all, err
		}
		all.Retrained, all.Adopted = all.Retrained || own.Retrained, all.Adopted || own.Adopted
	}
	return all, nil
}

func (t total) NeedsAnchor() bool { return slices.ContainsFunc(t.parts, valuer.NeedsAnchor) }

func (t total) Anchor(ctx context.Context, market valuation.Market) error {
	for _, part := range t.parts {
		if part.NeedsAnchor() {
			if err := part.Anchor(ctx, market); err != nil {
				return err
			}
		}
	}
	return nil
}
