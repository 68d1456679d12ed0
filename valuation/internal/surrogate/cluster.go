package surrogate

import (
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/network"
)

// chooseRepresentatives clusters a sample of the book by k-means, and returns
// the member nearest to each cluster's centre.
func chooseRepresentatives(kernels *kernel.Set, p *Population, u *urn) []int32 {
	const pointsPerCluster, rounds = 32, 8
	if len(p.Valued) <= representativeCount {
		return p.Valued
	}
	points, chosen := u.draw(representativeCount*pointsPerCluster), u.draw(representativeCount)
	centres := make([][]float32, len(chosen))
	for j, c := range chosen {
		centres[j] = slices.Clone(p.features(c))
	}
	for range rounds {
		// Under equal weights the network's score is minus the distance.
		net := network.New(kernels, centres, p.Numeric)
		evaluator := net.Evaluator(net.NewWeights(1))
		members, closest := make([]float32, len(centres)), slices.Repeat([]float32{-math.MaxFloat32}, len(centres))
		for _, c := range points {
			scores, j := evaluator.Scores(p.features(c)), 0
			for candidate := range centres {
				if scores[candidate] > scores[j] {
					j = candidate
				}
			}
			if scores[j] > closest[j] {
				closest[j], chosen[j] = scores[j], c
			}
			members[j]++
			for f, feature := range p.features(c)[:p.Numeric] {
				centres[j][f] += (feature - centres[j][f]) / members[j]
			}
		}
	}
	return chosen
}
