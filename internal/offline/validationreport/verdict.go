package validationreport

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/output/report"
	"github.com/intraval/intraval/valuation/validation"
)

// figure is one of the three that are compared.
type figure struct {
	key, name, heading string
	errorIn            func(validation.Errors) *float64
}

var figures = []figure{
	{"liability", "liability", "Liability", func(e validation.Errors) *float64 { return e.Liability }},
	{"delta", "delta", "Delta", func(e validation.Errors) *float64 { return e.Delta }},
	{"scr", "SCR", "SCR", func(e validation.Errors) *float64 { return e.SCR }},
}

func (r *Result) surrogate() (m validation.Method) {
	if at := slices.IndexFunc(r.Methods, func(m validation.Method) bool { return m.Name == Surrogate }); at >= 0 {
		m = r.Methods[at]
	}
	return m
}

// checks returns those of one figure, in the ladder's order.
func (r *Result) checks(f figure) []validation.Check {
	if r.Verdict == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(r.Verdict.Checks), func(c validation.Check) bool { return c.Figure != f.key })
}

func (r *Result) verdict() *report.Verdict {
	if r.Verdict == nil {
		return nil
	}
	total := len(r.Verdict.Checks)
	if total == 0 {
		return &report.Verdict{Title: "FAIL: the surrogate gave no figures", Reasons: []string{r.surrogate().Cause}}
	}
	v := &report.Verdict{Passed: r.Verdict.Passed, Title: fmt.Sprintf("PASS: the surrogate is within tolerance in all %d checks", total)}
	for _, f := range figures {
		for _, c := range r.checks(f) {
			if c.Passed {
				continue
			}
			reason := fmt.Sprintf("%s at %s: error %s, tolerance %s.", f.heading, c.Market, signedPercent(&c.Error), percent(c.Tolerance))
			if math.Abs(c.Error)-2*c.ReferenceStdError <= c.Tolerance {
				reason += " The reference's own noise could account for the excess."
			}
			v.Reasons = append(v.Reasons, reason)
		}
	}
	if !v.Passed {
		v.Title = fmt.Sprintf("FAIL: the surrogate is out of tolerance in %d of %d checks", len(v.Reasons), total)
	}
	v.Reasons = append(v.Reasons, fmt.Sprintf("Its error bars cover %.0f of the %d errors (%.0f%%). Two standard errors should cover about 95%%, but the checks share their paths and tend to miss together.",
		r.Verdict.Coverage*float64(total), total, 100*r.Verdict.Coverage))
	return v
}

// noiseCaution speaks up where two of the reference's standard errors take over half of a tolerance.
func (r *Result) noiseCaution() string {
	var parts []string
	worst := 0.0
	for _, f := range figures {
		noisy := 0
		for _, c := range r.checks(f) {
			if ratio := 2 * c.ReferenceStdError / (c.Tolerance / 2); ratio > 1 {
				noisy, worst = noisy+1, max(worst, ratio)
			}
		}
		if noisy > 0 {
			parts = append(parts, f.name+" at "+plural(noisy, "market"))
		}
	}
	if parts == nil {
		return ""
	}
	cure := fmt.Sprintf("Even --paths %d, the most allowed, may not cure it: the book's tolerances are very tight.", validation.MaxPaths)
	if paths := math.Exp2(math.Ceil(math.Log2(float64(r.Paths) * worst * worst))); paths <= validation.MaxPaths {
		cure = fmt.Sprintf("Run again with --paths %.0f.", paths)
	}
	return "Full Monte Carlo is too noisy for some checks to mean much (" + strings.Join(parts, ", ") +
		"): twice its standard error is over half the tolerance. " + cure
}

func (r *Result) headlines() (headlines []report.Headline) {
	for _, f := range figures {
		if checks := r.checks(f); len(checks) > 0 {
			worst := slices.MaxFunc(checks, func(a, b validation.Check) int { return cmp.Compare(math.Abs(a.Error), math.Abs(b.Error)) })
			headlines = append(headlines, report.Headline{
				Label: "Surrogate's worst " + f.name + " error", Value: signedPercent(&worst.Error),
				Detail: "at " + worst.Market + "; tolerance " + percent(worst.Tolerance),
			})
		}
	}
	return headlines
}

// comparisons says which challengers beat the surrogate.
func (r *Result) comparisons() (notes []string) {
	compared := false
	for _, f := range figures {
		var clearly, narrowly []string
		checks := r.checks(f)
		for _, m := range r.Methods {
			if m.Name == Surrogate || len(checks) == 0 || f.errorIn(m.Errors) == nil {
				continue
			}
			compared = true
			switch lead, noise := f.leadOf(m, checks); {
			case lead > noise:
				clearly = append(clearly, m.Name)
			case lead > 0:
				narrowly = append(narrowly, m.Name)
			}
		}
		if clearly != nil {
			notes = append(notes, "The surrogate's worst "+f.name+" error was beaten by "+strings.Join(clearly, ", ")+".")
		}
		if narrowly != nil {
			notes = append(notes, "The surrogate's worst "+f.name+" error was beaten, by less than the reference's noise, by "+strings.Join(narrowly, ", ")+".")
		}
	}
	if compared && notes == nil {
		notes = append(notes, "No challenger beat the surrogate's worst error in liability, delta or SCR.")
	}
	if slices.ContainsFunc(r.Methods, func(m validation.Method) bool {
		return m.Name != Surrogate && m.Budget.Contracts >= r.Reference.Budget.Contracts
	}) {
		notes = append(notes, "This book is so small that a challenger simulated as many contracts as it holds, so the errors say little about estimating from a sample.")
	}
	return notes
}

// leadOf returns how much smaller a method's worst error is than the surrogate's, and two
// of the reference's standard errors. Markets that the method skips do not count.
func (f figure) leadOf(m validation.Method, checks []validation.Check) (lead, noise float64) {
	var theirs, ours float64
	for i, market := range m.Markets {
		if e := f.errorIn(market.Errors); e != nil {
			theirs, ours, noise = max(theirs, math.Abs(*e)), max(ours, math.Abs(checks[i].Error)), max(noise, 2*checks[i].ReferenceStdError)
		}
	}
	return ours - theirs, noise
}
