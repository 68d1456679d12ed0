package surrogate

import (
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/network"
)

// cluster moves centres by rounds of k-means on a sample, and returns the contract nearest to each.
func cluster(kernels *kernel.Set, p *Population, u *urn, centres [][]float32, rounds int) []int32 {
	const pointsPerCluster = 32
	points, chosen := u.draw(len(centres)*pointsPerCluster), make([]int32, len(centres))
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
				if scores[candidate] > closest[candidate] {
					closest[candidate], chosen[candidate] = scores[candidate], c
				}
			}
			members[j]++
			for f, feature := range p.features(c)[:p.Numeric] {
				centres[j][f] += (feature - centres[j][f]) / members[j]
			}
		}
	}
	return chosen
}
