package surrogate

import (
	"slices"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

const (
	representativeCount = 320
	trainingCount       = 1536
	validationCount     = 512
	panelSize           = 128
)

// Panels is the number of holdout samples. Each is drawn independently and
// runs on scramblings of its own, so their spread shows the error from
// sampling and from the paths together.
const Panels = 32

// SampleSize is how many contracts are simulated at every market, in a large book.
const SampleSize = representativeCount + trainingCount + validationCount + Panels*panelSize

// Samples are the contracts that are simulated at every market.
type Samples struct {
	Representatives, Training, Validation []int32

	// Holdout is the panels, one after another. In a Census each is the whole book.
	Holdout []int32
	Census  bool
}

// Draw draws the samples around some representatives.
func Draw(p *Population, representatives []int32, seed uint64) Samples {
	u := newUrn(p, seed)
	s := Samples{
		Representatives: representatives, Training: u.draw(trainingCount), Validation: u.draw(validationCount),
		Census: len(p.Valued) <= panelSize,
	}
	for range Panels {
		panel := p.Valued
		if !s.Census {
			panel = u.draw(panelSize)
		}
		s.Holdout = append(s.Holdout, panel...)
	}
	return s
}

// BelongTo reports whether stored samples can be of a population.
func (s Samples) BelongTo(p *Population) bool {
	foreign := func(c int32) bool { return c < 0 || int(c) >= len(p.Exposures) || p.Exposures[c] <= 0 }
	return min(len(s.Representatives), len(s.Training), len(s.Validation), len(s.Holdout)) > 0 &&
		len(s.Holdout)%Panels == 0 && !slices.ContainsFunc(s.all(), foreign)
}

func (s Samples) all() []int32 {
	return slices.Concat(s.Representatives, s.Training, s.Validation, s.Holdout)
}

// ChooseRepresentatives clusters a sample of the book by k-means, and returns
// the member nearest to each cluster's centre.
func ChooseRepresentatives(kernels *kernel.Set, p *Population, seed uint64) []int32 {
	const rounds = 8
	if len(p.Valued) <= representativeCount {
		return p.Valued
	}
	u := newUrn(p, seed+1)
	return cluster(kernels, p, u, p.rows(u.draw(representativeCount)), rounds)
}

// Counterparts returns, for each representative of another book's frame, the
// most similar contract of this one, so that the other's weights suit it.
func Counterparts(p *Population, other *Frame, seed uint64) []int32 {
	return cluster(other.Network.Kernels, p, newUrn(p, seed+1), other.rows(other.Representatives), 1)
}
