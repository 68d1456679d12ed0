package validationreport

import (
	"strings"
	"testing"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/validation"
)

// method gives a liability at the first markets, and nothing else.
func method(name string, errors ...float64) validation.Method {
	m := validation.Method{Name: name, Status: validation.StatusOK, Markets: []validation.MarketErrors{{Market: "close"}, {Market: "crash"}}}
	for i := range errors {
		m.Liability, m.Markets[i].Liability = &errors[i], &errors[i]
	}
	return m
}

func TestFindingsArePutIntoWords(t *testing.T) {
	verdict := func(referenceStdError float64) *validation.Verdict {
		return &validation.Verdict{Passed: true, Coverage: 0.5, Checks: []validation.Check{
			{Market: "close", Figure: "liability", Error: 0.0005, Tolerance: 0.001, ReferenceStdError: referenceStdError, Passed: true, Covered: true},
			{Market: "crash", Figure: "liability", Error: -0.002, Tolerance: 0.003, Passed: true},
		}}
	}
	surrogate := method(Surrogate, 0.0005, -0.002)
	for _, c := range []struct {
		verdict *validation.Verdict
		methods []validation.Method
		want    []string
		wantNot string
	}{
		{
			verdict(0.0002), []validation.Method{surrogate, method("better", 0, 0.001), method("near", 0, 0.0019), method("worse", 0, 0.01)},
			[]string{"PASS", "cover 1 of the 2", "beaten by better.", "noise, by near.", "* -0.200%"}, "too noisy",
		},
		{
			// Three times the noise that is allowed takes nine times the paths.
			verdict(0.00075), []validation.Method{surrogate, method("close-only", 0.001)},
			[]string{"No challenger beat", "liability at 1 market)", "--paths 8192."}, "beaten",
		},
		{
			&validation.Verdict{}, []validation.Method{{Name: Surrogate, Status: validation.StatusNotConverged, Cause: "it stalled"}, method("other", 0)},
			[]string{"FAIL: the surrogate gave no figures", "surrogate (not converged)", "it stalled"}, "beat",
		},
		{nil, []validation.Method{method("alone", 0.25)}, []string{"+25.000%", absent}, "surrogate"},
	} {
		book := &config.Book{Book: &valuation.Book{Name: "book"}, Path: "Ann's book.yaml"}
		result := New(book, validation.Options{}, "v1", &validation.Report{
			Reference: validation.Reference{Paths: 512, Budget: validation.Budget{Contracts: 9}, Markets: make([]validation.Market, 2)},
			Methods:   c.methods, Verdict: c.verdict,
		})
		var text, page strings.Builder
		if textErr, pageErr := result.Layout().WriteText(&text), result.Layout().WriteHTML(&page); textErr != nil || pageErr != nil {
			t.Fatal(textErr, pageErr)
		}
		for _, want := range c.want {
			if !strings.Contains(text.String(), want) || !strings.Contains(strings.ReplaceAll(page.String(), "&#43;", "+"), want) {
				t.Errorf("no %q in the page, or in\n%s", want, &text)
			}
		}
		if strings.Contains(text.String(), c.wantNot) {
			t.Errorf("%q in\n%s", c.wantNot, &text)
		}
		if !strings.Contains(result.Command, `--book 'Ann'\''s book.yaml' `) {
			t.Errorf("a shell would split %s", result.Command)
		}
	}
}
