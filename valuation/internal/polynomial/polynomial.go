// Package polynomial fits a polynomial in several variables by least squares,
// and chooses its terms one at a time by Akaike's information criterion.
package polynomial

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Polynomial is a sum of monomials. The first is the constant.
type Polynomial struct {
	Terms        []Term
	Coefficients []float64
}

// Term is an earlier term times one variable.
type Term struct {
	Parent, Variable int
}

// At returns the polynomial's value at x.
func (p *Polynomial) At(x []float64) float64 {
	monomials := make([]float64, maxTerms)
	if len(p.Terms) > maxTerms { // as in a sum
		monomials = make([]float64, len(p.Terms))
	}
	monomials[0] = 1
	sum := p.Coefficients[0]
	for i := 1; i < len(p.Terms); i++ {
		monomials[i] = monomials[p.Terms[i].Parent] * x[p.Terms[i].Variable]
		sum += p.Coefficients[i] * monomials[i]
	}
	return sum
}

// Plus returns the sum of p, which may be nil, and another polynomial. places says which of the sum's variables each of that one's is.
func (p *Polynomial) Plus(other *Polynomial, places []int, variables int) *Polynomial {
	sum := &Polynomial{Terms: []Term{{}}, Coefficients: []float64{0}}
	powers, byPowers := [][]byte{make([]byte, variables)}, map[string]int{}
	add := func(addend *Polynomial, place func(variable int) int) {
		sum.Coefficients[0] += addend.Coefficients[0]
		inSum := make([]int, len(addend.Terms))
		for i := 1; i < len(addend.Terms); i++ {
			term := Term{inSum[addend.Terms[i].Parent], place(addend.Terms[i].Variable)}
			own := slices.Clone(powers[term.Parent])
			if own[term.Variable]++; byPowers[string(own)] == 0 {
				byPowers[string(own)] = len(sum.Terms)
				sum.Terms, sum.Coefficients, powers = append(sum.Terms, term), append(sum.Coefficients, 0), append(powers, own)
			}
			inSum[i] = byPowers[string(own)]
			sum.Coefficients[inSum[i]] += addend.Coefficients[i]
		}
	}
	if p != nil {
		add(p, func(variable int) int { return variable })
	}
	add(other, func(variable int) int { return places[variable] })
	return sum
}

// IsIn reports whether p is a well-formed polynomial in so many variables.
func (p *Polynomial) IsIn(variables int) bool {
	if p == nil || len(p.Terms) == 0 || len(p.Terms) > maxTerms || len(p.Coefficients) != len(p.Terms) {
		return false
	}
	return !slices.ContainsFunc(p.Terms, func(t Term) bool {
		return min(t.Parent, t.Variable) < 0 || t.Parent >= len(p.Terms) || t.Variable >= variables
	})
}

const (
	maxTerms  = 100
	maxDegree = 6
)

// candidate is a term that may be chosen next.
type candidate struct {
	Term
	powers []byte
	column []float64 // its value at each point
	novel  []float64 // the part of that which the chosen terms do not explain
}

// Fit adds the best candidate while that lowers the criterion. Under the principle
// of marginality a term is a candidate once all of its derivatives have been chosen.
// So it starts from a plane: from a constant it would never find a bowl that has no slope.
func Fit(points [][]float64, values []float64) *Polynomial {
	ones := slices.Repeat([]float64{1}, len(points))
	s := selection{points: points, residuals: slices.Clone(values), places: map[string]int{}}
	s.choose(candidate{powers: make([]byte, len(points[0])), column: ones, novel: slices.Clone(ones)})
	for range points[0] {
		if s.candidates[0].novelty() > 0 {
			s.chooseCandidate(0)
		} else {
			s.candidates = s.candidates[1:]
		}
	}
	exact := 1e-20 * floats.Dot(values, values)
	for len(s.chosen) < maxTerms {
		squares := floats.Dot(s.residuals, s.residuals)
		best, gain := s.best()
		// AIC is n log(squares / n) + 2 × terms, but for a constant.
		if squares <= exact || float64(len(points))*math.Log(max(1-gain/squares, 0))+2 >= 0 {
			break
		}
		s.chooseCandidate(best)
	}
	return s.solve(values)
}

// selection is a Gram–Schmidt orthogonalisation in the order of choice.
type selection struct {
	points             [][]float64
	residuals          []float64
	chosen, candidates []candidate
	places             map[string]int // in chosen, by powers
}

// best returns the candidate that takes the most off the sum of squares, and how much.
func (s *selection) best() (best int, gain float64) {
	for i, c := range s.candidates {
		if novelty, overlap := c.novelty(), floats.Dot(c.novel, s.residuals); novelty > 0 && overlap*overlap/novelty > gain {
			best, gain = i, overlap*overlap/novelty
		}
	}
	return best, gain
}

// novelty is zero for a term that the chosen ones explain, as with perfectly correlated variables.
func (c *candidate) novelty() float64 {
	if novelty := floats.Dot(c.novel, c.novel); novelty > 1e-9*floats.Dot(c.column, c.column) {
		return novelty
	}
	return 0
}

func (s *selection) chooseCandidate(i int) {
	next := s.candidates[i]
	s.candidates = slices.Delete(s.candidates, i, i+1)
	s.choose(next)
}

func removeComponent(x, unit []float64) { floats.AddScaled(x, -floats.Dot(x, unit), unit) }

func (s *selection) choose(c candidate) {
	floats.Scale(1/floats.Norm(c.novel, 2), c.novel)
	removeComponent(s.residuals, c.novel)
	for _, other := range s.candidates {
		removeComponent(other.novel, c.novel)
	}
	parent := len(s.chosen)
	s.chosen, s.places[string(c.powers)] = append(s.chosen, c), parent

	for variable := range c.powers {
		next := candidate{Term: Term{parent, variable}, powers: slices.Clone(c.powers)}
		if next.powers[variable]++; !s.admits(next.powers) {
			continue
		}
		next.column = slices.Clone(c.column)
		for i, point := range s.points {
			next.column[i] *= point[variable]
		}
		next.novel = slices.Clone(next.column)
		for _, earlier := range s.chosen {
			removeComponent(next.novel, earlier.novel)
		}
		s.candidates = append(s.candidates, next)
	}
}

func (s *selection) admits(powers []byte) bool {
	degree := 0
	for variable, power := range powers {
		if degree += int(power); power == 0 {
			continue
		}
		derivative := slices.Clone(powers)
		derivative[variable]--
		if _, chosen := s.places[string(derivative)]; !chosen {
			return false
		}
	}
	return degree <= maxDegree
}

// solve reads the coefficients off the orthogonalisation, which is a QR decomposition.
func (s *selection) solve(values []float64) *Polynomial {
	n := len(s.chosen)
	p, r := &Polynomial{Coefficients: make([]float64, n)}, mat.NewTriDense(n, mat.Upper, nil)
	for i, c := range s.chosen {
		p.Terms, p.Coefficients[i] = append(p.Terms, c.Term), floats.Dot(c.novel, values)
		for j := i; j < n; j++ {
			r.SetTri(i, j, floats.Dot(c.novel, s.chosen[j].column))
		}
	}
	blas64.Trsv(blas.NoTrans, r.RawTriangular(), blas64.Vector{N: n, Inc: 1, Data: p.Coefficients})
	return p
}
