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

	// leastForIndices is the training sample that the regression needs with several indices.
	leastForIndices = 512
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

// share returns the part of a sample's full count that goes with an effort of up to one.
func share(count int, effort float64) int { return int(float64(count) * min(2*effort, 1)) }

// Draw draws the samples around some representatives.
func Draw(p *Population, representatives []int32, effort float64, seed uint64) Samples {
	u, training := newUrn(p, seed), share(trainingCount, effort)
	if p.Indices > 0 {
		training = max(training, leastForIndices)
	}
	s := Samples{
		Representatives: representatives, Training: u.draw(training), Validation: u.draw(share(validationCount, effort)),
		Census: len(p.Valued) <= panelSize,
	}
	for range Panels {
		panel := p.Valued
		if !s.Census {
			panel = u.draw(share(panelSize, effort))
		}
		s.Holdout = append(s.Holdout, panel...)
	}
	return s
}

// thinned returns a part of the samples that is enough for slopes, with no use for a network.
// Each sample is in the order of its strata, so every so many of it are a stratified sample too.
func (s Samples) thinned() Samples {
	const thinPanel = 32
	every := func(stride, first int, contracts []int32) (kept []int32) {
		for i := range len(contracts) / stride {
			kept = append(kept, contracts[i*stride+first%stride])
		}
		return kept
	}
	thin := Samples{
		Representatives: s.Representatives[:1], Validation: s.Validation[:1], Census: s.Census,
		Training: every(max(len(s.Training)/leastForIndices, 1), 0, s.Training),
	}
	size, stride := len(s.Holdout)/Panels, 1
	if !s.Census {
		stride = max(size/thinPanel, 1)
	}
	for panel := range Panels {
		thin.Holdout = append(thin.Holdout, every(stride, panel, s.Holdout[panel*size:][:size])...)
	}
	return thin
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
func ChooseRepresentatives(kernels *kernel.Set, p *Population, effort float64, seed uint64) []int32 {
	const rounds = 8
	count := kernel.Pad(share(representativeCount, effort))
	if len(p.Valued) <= count {
		return p.Valued
	}
	u := newUrn(p, seed+1)
	return cluster(kernels, p, u, p.rows(u.draw(count)), rounds)
}

// Counterparts returns, for each representative of another book's frame, the
// most similar contract of this one, so that the other's weights suit it.
func Counterparts(p *Population, other *Frame, seed uint64) []int32 {
	return cluster(other.Network.Kernels, p, newUrn(p, seed+1), other.rows(other.Representatives), 1)
}
