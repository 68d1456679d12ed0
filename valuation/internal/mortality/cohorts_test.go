package mortality

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/intraval/intraval/valuation/internal/model"
)

func TestLeeCarterSurvivorsMatchASimulationOfTheIndex(t *testing.T) {
	const age, years, paths = 55, 35, 20_000
	table := Makeham()
	for _, c := range []struct {
		trend  model.LeeCarter
		stress Stress
	}{
		{model.LeeCarter{}, NoStress},
		{model.LeeCarter{Drift: -0.365}, Stress{Multiplier: 1.2}},
		{model.LeeCarter{Drift: -0.365, Volatility: 0.621}, NoStress},
		{model.LeeCarter{Drift: -0.365, Volatility: 2}, Stress{Multiplier: 1, Drawn: true, Draw: -2}},
	} {
		c.trend.Sensitivities = []float64{0.1, 0.03}
		random, want := rand.New(rand.NewPCG(1, 2)), 0.0
		for range paths / 2 {
			forces, walk := [2]float64{}, 0.0
			for year := range years {
				index := c.trend.Drift * float64(year)
				if year > 0 {
					index += c.trend.Volatility * c.stress.Draw
				}
				today := -math.Log(1 - c.stress.Multiplier*table.Rates[age+year])
				forces[0] += today * math.Exp(0.03*(index+walk))
				forces[1] += today * math.Exp(0.03*(index-walk))
				if year > 0 || !c.stress.Drawn {
					walk += c.trend.Volatility * random.NormFloat64()
				}
			}
			want += (math.Exp(-forces[0]) + math.Exp(-forces[1])) / paths
		}
		lives := NewCohorts(&model.Book{Mortality: model.Mortality{Male: table}, LeeCarter: &c.trend}, model.Male, c.stress)(age + 0.5)
		if got := lives.At(age+years) / lives.At(age); !(math.Abs(got-want) <= 3e-4) {
			t.Errorf("%+v: got %g, want %g", c, got, want)
		}
	}
}
