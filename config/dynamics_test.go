package config

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation"
)

func TestDynamics(t *testing.T) {
	with := func(keys string) []string { return []string{"\nindices:", "\n" + keys + "\nindices:"} }
	plain := mustLoadChanged(t)
	book := mustLoadChanged(t, with(`hull_white: {mean_reversion: 0.1, volatility: 1%, correlation: {`+plain.Indices[0].Name+`: -0.2}}
lee_carter: {volatility: 0.6, sensitivity: [{age: 1, value: 0.05}, {age: 3, value: 0.03}]}`)...)
	if h := book.HullWhite; h.MeanReversion != 0.1 || h.Volatility != 0.01 || h.Correlations[0] != -0.2 || book.AssumptionsDigest == plain.AssumptionsDigest {
		t.Errorf("got %+v", h)
	}
	if want := (&valuation.LeeCarter{Drift: -0.365, Volatility: 0.6, Sensitivities: []float64{0.05, 0.05, 0.05, 0.03}}); !reflect.DeepEqual(book.LeeCarter, want) {
		t.Errorf("got %+v, want %+v", book.LeeCarter, want)
	}

	theirs := mustLoadChanged(t, "female: makeham", "female: lee-carter", "{rate: 4%}", "{rate: 4%, dynamic: {sensitivity: 1.25, floor: 1%, cap: 8%}}")
	if got, want := theirs.Mortality.Female.Rates[67], 1-math.Exp(-math.Exp(-3.47313-11.41*0.0288)); !(math.Abs(got-want) <= 1e-12) || theirs.LeeCarter.Sensitivities[0] != 0.09064 {
		t.Errorf("the rate at 67 is %g, want %g; the trend is %+v", got, want, theirs.LeeCarter)
	}
	if *theirs.DynamicLapse != (valuation.DynamicLapse{Sensitivity: 1.25, Floor: 0.01, Cap: 0.08}) {
		t.Errorf("got %+v", theirs.DynamicLapse)
	}
	if _, err := loadChanged(t, "{rate: 4%}", "{rate: 4%, dynamic: {sensitivity: 1, floor: 5%, cap: 8%}}"); err == nil || !strings.Contains(err.Error(), "lapse.dynamic.floor") {
		t.Errorf("a floor above the rate gave the error %v", err)
	}

	for keys, want := range map[string]string{
		"hull_white:": "need their parameters",
		"hull_white: {mean_reversion: 0.1, volatility: 1}":                                    "for 1 percent",
		"hull_white: {mean_reversion: 0, volatility: 0.01, correlation: {FTSE: 1}}":           "FTSE",
		"hull_white: {mean_reversion: 0, volatility: 0.01, correlation: {US: 0.9, EU: -0.9}}": "US, EU and the short rate",
		"lee_carter: {sensitivity: [{age: 5, value: 0}, {age: 5, value: 0}]}":                 "ages must be whole, and rise",
	} {
		if _, err := loadChanged(t, with(keys)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave the error %v, want %q", keys, err, want)
		}
	}
}
