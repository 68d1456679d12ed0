package valuation

import (
	"context"
	"slices"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// PartCapital is one book's place in a total's capital.
type PartCapital struct {
	Name string
	// SCR is the book's own. Share is its part of the total's, by Euler's rule: the shares add up to that.
	SCR, Share Figure
}

// Capital ranks common scenarios by the sum of the parts' rough losses, and has
// each part revalue those around the quantile.
func (t *Total) Capital(ctx context.Context, market Market) (*Capital, error) {
	a, err := t.surface(ctx, market)
	return a.Capital, err
}

func (t *Total) surface(ctx context.Context, market Market) (a answer, err error) {
	answers, err := t.ask(ctx, question{Subject: ofSurface, Market: market}, nil)
	if err != nil {
		return a, err
	}
	surfaces, validation := make([]capital.Surface, len(answers)), (*ProxyValidation)(nil)
	for i, own := range answers {
		surfaces[i], a.Size = own.Surface, a.Size+own.Size
		if v := own.Capital.Proxy; v != nil && (validation == nil || validation.Passed && (!v.Passed || v.WorstDeviation > validation.WorstDeviation)) {
			validation = v
		}
	}
	joint := t.fitter.Joint(surfaces)
	net := netOf(t.book, market, scenario.NewMarket(t.book, market.Quotes), joint)
	losses, err := t.partsLosses(ctx, market, slices.Concat(joint.Shocks(), joint.Stresses(), net.Shocks), answers)
	if err != nil {
		return a, err
	}
	t.joint.Store(&joint)

	a.Surface, a.Capital = t.fitter.Space.Sum(surfaces...), t.capitalOf(joint, net, losses, a.Size, validation)
	if len(a.Surface.Sources) == 1 {
		a.Losses = []estimate.Estimate{t.sumLosses(losses)}
	}
	for i := range a.Capital.Parts {
		p, own := t.parts[i], answers[i].Capital
		a.Capital.Parts[i].SCR = own.SCR
		a.Capital.Doubts = slices.Concat(a.Capital.Doubts, own.Doubts, p.doubt("scr", own.SCRError, p.book.Tolerance.SCR))
	}
	return a, nil
}

// partsLosses spares those parts whose surfaces, if given, came with their whole curve.
func (t *Total) partsLosses(ctx context.Context, market Market, shocks []scenario.Shock, surfaces []answer) ([]estimate.Estimate, error) {
	hasCurve := func(i int) bool { return surfaces != nil && surfaces[i].Losses != nil }
	answers, err := t.ask(ctx, question{Subject: ofLosses, Market: market, Shocks: shocks}, hasCurve)
	if err != nil {
		return nil, err
	}
	losses := make([]estimate.Estimate, len(t.parts))
	for i, p := range t.parts {
		if hasCurve(i) {
			losses[i] = capital.AlongCurve(surfaces[i].Losses[0], p.ownShocks(shocks))
		} else {
			losses[i] = answers[i].Losses[0]
		}
	}
	return losses, nil
}

func (t *Total) sumLosses(losses []estimate.Estimate) (sum estimate.Estimate) {
	if t.isOfBooks() {
		return estimate.SumAtWorst(losses).Compact()
	}
	for _, own := range losses {
		sum = sum.Plus(own)
	}
	return sum.Compact()
}

// capitalOf takes each part's losses under the method's shocks, then its stresses, then those of the net SCR.
func (t *Total) capitalOf(joint capital.Joint, net capital.Net, byPart []estimate.Estimate, size float64, validation *ProxyValidation) *Capital {
	shocks := len(joint.Shocks())
	own, further := t.sumLosses(byPart).Cut(shocks)
	losses := capitalLosses{own: own}
	losses.stresses, losses.net = further.Cut(len(joint.Stresses()))
	c := newCapital(t.book, size, joint, net, losses, validation)
	if !t.isOfBooks() {
		return c
	}
	atShocks := make([]estimate.Estimate, len(byPart))
	for i := range byPart {
		atShocks[i], _ = byPart[i].Cut(shocks)
	}
	for i, share := range joint.Shares(atShocks) {
		c.Parts = append(c.Parts, PartCapital{Name: t.parts[i].book.Name, Share: figureAt(share, 0)})
	}
	return c
}

func (t *Total) losses(ctx context.Context, market Market, shocks []scenario.Shock) (estimate.Estimate, error) {
	losses, err := t.partsLosses(ctx, market, shocks, nil)
	if err != nil {
		return estimate.Estimate{}, err
	}
	return t.sumLosses(losses), nil
}

// partsLossChanges returns, for each market, each part's losses at the first or their change from there.
func (t *Total) partsLossChanges(ctx context.Context, from Market, to []Market, shocks []scenario.Shock) ([][]estimate.Estimate, error) {
	answers, err := t.ask(ctx, question{Subject: ofLossChanges, Market: from, To: to, Shocks: shocks}, nil)
	if err != nil {
		return nil, err
	}
	byMarket := make([][]estimate.Estimate, 1+len(to))
	for nth := range byMarket {
		for _, own := range answers {
			byMarket[nth] = append(byMarket[nth], own.Losses[nth])
		}
	}
	return byMarket, nil
}

func (t *Total) lossChanges(ctx context.Context, from Market, to []Market, shocks []scenario.Shock) (losses []estimate.Estimate, err error) {
	byMarket, err := t.partsLossChanges(ctx, from, to, shocks)
	for _, byPart := range byMarket {
		losses = append(losses, t.sumLosses(byPart))
	}
	return losses, err
}

// CapitalChanges is as an Engine's. Of the parts' figures, it has the changes of the shares.
func (t *Total) CapitalChanges(ctx context.Context, from Market, to []Market) ([]*Capital, error) {
	if t.joint.Load() == nil {
		if _, err := t.Capital(ctx, from); err != nil {
			return nil, err
		}
	}
	joint := *t.joint.Load()
	byMarket, err := t.partsLossChanges(ctx, from, to, slices.Concat(joint.Shocks(), joint.Stresses()))
	if err != nil {
		return nil, err
	}
	return capitalChanges(byMarket, func(byPart []estimate.Estimate) *Capital { return t.capitalOf(joint, capital.Net{}, byPart, 1, nil) }), nil
}
