package anchor

import (
	"context"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// FittedCapital is the method that turns measure.Losses into figures. Its shocks stay the same under one anchor.
type FittedCapital struct {
	capital.Method
	Validation *capital.Validation // of a proxy, once ValidateCapital has run
	market     scenario.Market
}

// Capital returns the latest fit.
func (a *Anchor) Capital() *FittedCapital { return a.capital.Load() }

func (a *Anchor) fitCapital(ctx context.Context, previous capital.Method, market scenario.Market, workers int) (*FittedCapital, error) {
	method, err := measure.CapitalMethod(ctx, a.simulator, market, previous, a.Effort, a.seed, workers)
	return &FittedCapital{Method: method, market: market}, err
}

// ValidateCapital tests the proxy of a new anchor, which takes its model.
func (a *Anchor) ValidateCapital(ctx context.Context, model *surrogate.Model, workers int) error {
	return a.adoptCapital(ctx, *a.Capital(), model, workers)
}

func (a *Anchor) adoptCapital(ctx context.Context, fitted FittedCapital, model *surrogate.Model, workers int) error {
	if proxy, ok := fitted.Method.(*capital.Proxy); ok && fitted.Validation == nil {
		losses, err := a.Losses(ctx, fitted.market, proxy.ValidationShocks(), model, workers)
		if err != nil {
			return err
		}
		fitted.Validation = proxy.Validate(losses.Values, measure.AccountValue(a.simulator, fitted.market))
	}
	a.capital.Store(&fitted)
	return nil
}

// RefitCapital fits and tests a proxy again if the market has moved far from where
// it was fitted. Until then the direct losses alone carry the figures with the market.
func (a *Anchor) RefitCapital(ctx context.Context, market scenario.Market, model *surrogate.Model, workers int) (bool, error) {
	fitted := a.Capital()
	if _, isProxy := fitted.Method.(*capital.Proxy); !isProxy || market.Within(fitted.market, scenario.Move{Index: 0.03, Volatility: 0.02, Rates: 0.002}) {
		return false, nil
	}
	fitted, err := a.fitCapital(ctx, fitted.Method, market, workers)
	if err == nil {
		err = a.adoptCapital(ctx, *fitted, model, workers)
	}
	return err == nil, err
}
