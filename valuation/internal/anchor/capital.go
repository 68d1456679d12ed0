package anchor

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

type fittedCapital struct {
	capital.Method
	market scenario.Market
}

// Capital returns the method that turns measure.Losses into figures. Its shocks stay the same under one anchor.
func (a *Anchor) Capital() capital.Method { return a.capital.Load().Method }

func (a *Anchor) fitCapital(ctx context.Context, previous capital.Method, market scenario.Market, workers int) error {
	method, err := measure.CapitalMethod(ctx, a.simulator, market, previous, a.seed, workers)
	if err == nil {
		a.capital.Store(&fittedCapital{method, market})
	}
	return err
}

// RefitCapital fits a proxy again if the market has moved far from where it was
// fitted. Until then the direct losses alone carry the figures with the market.
func (a *Anchor) RefitCapital(ctx context.Context, market scenario.Market, workers int) (bool, error) {
	fitted := a.capital.Load()
	if _, isProxy := fitted.Method.(*capital.Proxy); !isProxy || market.Within(fitted.market, scenario.Move{Index: 0.03, Volatility: 0.02, Rates: 0.002}) {
		return false, nil
	}
	err := a.fitCapital(ctx, fitted.Method, market, workers)
	return err == nil, err
}
