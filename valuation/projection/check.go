package projection

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/regresslater"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Beyond these a result has a warning.
const (
	leastR2          = 0.95
	mostLiabilityGap = 0.02
	mostSCRGap       = 0.05
)

// check tests the proxy on fresh paths and against full Monte Carlo, and says what it leaves out.
func (r *Result) check(ctx context.Context, book *valuation.Book, s sampler, proxy regresslater.Proxy) error {
	const freshPaths = 1 << 12
	fresh, err := s.draw(ctx, freshPaths, montecarlo.RefiningPaths, false)
	if err != nil {
		return err
	}
	r.R2, r.Warnings, r.Notes = fresh.R2(proxy), []string{}, omissions(book)
	request := valuation.Request{Capital: len(r.Notes) == 0}
	full, err := valuation.MonteCarlo(ctx, book, valuation.Market{}, request, valuation.Options{Kernel: s.options.Kernel, Workers: s.options.Workers, Seed: s.options.Seed})
	if err != nil {
		return err
	}
	if len(s.contracts.Contracts) < len(s.Valued) {
		r.Notes = append(r.Notes, fmt.Sprintf("The cash flows are those of %d of the %d contracts, drawn in proportion to size.", r.Contracts, len(s.Valued)))
	}

	warn := func(format string, args ...any) { r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...)) }
	if !(r.R2 >= leastR2) {
		warn("The fit is too poor to trust: it explains %.1f%% of the variance on fresh paths, under %.0f%%. More samples or another method may help.", 100*r.R2, 100*leastR2)
	}
	revaluation, negligible := full.Revaluation, measure.NegligibleValue*s.TotalSize
	r.MonteCarloLiability = revaluation.Liability.Value
	scale := challenger.Scale(r.MonteCarloLiability, revaluation.Benefits.Value+revaluation.Fees.Value, negligible)
	if gap := math.Abs(r.Liability-r.MonteCarloLiability) / scale; !(gap <= mostLiabilityGap) {
		warn("The fit is too poor to trust: today's liability is %.1f%% from Monte Carlo's.", 100*gap)
	}
	if request.Capital {
		r.MonteCarloSCR = &full.Capital.SCR.Value
		if gap := math.Abs(r.Years[0].SCR-*r.MonteCarloSCR) / challenger.Scale(*r.MonteCarloSCR, 0, negligible); !(gap <= mostSCRGap) {
			warn("The fit is too poor to trust: the first year's SCR is %.1f%% from Monte Carlo's.", 100*gap)
		}
	}
	if names := s.years.Unreachable(horizonYears); names != nil {
		warn("No risk-neutral path gives the real-world returns of %s, for want of implied volatility or through a perfect correlation. The nearest returns stand in.", strings.Join(names, ", "))
	}
	return nil
}

// omissions lists how the first year's capital differs in definition from the engine's.
func omissions(book *valuation.Book) []string {
	notes := []string{}
	var names []string
	for _, factor := range scenario.Factors(book) {
		names = append(names, factor.Name)
	}
	if names != nil {
		notes = append(notes, "The capital leaves out these sources of risk, which the engine's SCR has: "+strings.Join(names, ", ")+".")
	}
	if _, varies := scenario.RateModel(book); varies {
		notes = append(notes, "Hull–White rates vary from today, with no risk premium. In the engine's SCR they follow the curve for the first year.")
	}
	if book.Capital.OmitFirstYearCashFlows {
		notes = append(notes, "Every year's cash flows count, although the book sets capital.first_year_cash_flows to false.")
	}
	return notes
}
