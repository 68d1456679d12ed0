package kernel

import "math"

// Bounds that keep every product in a projection a normal, finite float32.
const (
	maxExponent = 30
	minGrowth   = 1e-15
	maxGrowth   = 1e15
)

// Moments are the mean and standard deviation of a log return.
type Moments struct {
	Mean, Deviation float32
}

// Returns turns each row of standard normals into gross returns with that row's moments.
func (s *Set) Returns(dst, normals []float32, moments []Moments) {
	require(wholeRows(dst) && len(dst) == len(moments)*Lanes && len(normals) >= len(dst), "returns of unequal lengths")
	s.returns(dst, normals, moments)
}

func returnsGo(dst, normals []float32, moments []Moments) {
	for i := range dst {
		m := moments[i/Lanes]
		dst[i] = boundedExp(m.Mean + m.Deviation*normals[i])
	}
}

func boundedExp(x float32) float32 {
	return float32(math.Exp(float64(min(max(x, -maxExponent), maxExponent))))
}

// Combine sets the row dst to a weighted sum of rows. mix is in rising order of Row.
func (s *Set) Combine(dst, rows []float32, mix []Weight) {
	require(len(dst) >= Lanes && covers(rows, mix), "mix outside its rows")
	s.combine(dst, rows, mix)
}

func covers(rows []float32, mix []Weight) bool {
	return len(mix) > 0 && int(mix[len(mix)-1].Row+1)*Lanes <= len(rows)
}

func combineGo(dst, rows []float32, mix []Weight) {
	var sum [Lanes]float32
	for _, weight := range mix {
		for i, x := range (*[Lanes]float32)(rows[weight.Row*Lanes:]) {
			sum[i] += weight.Value * x
		}
	}
	copy(dst, sum[:])
}

// Blend sets the first row of each of a projection's steps, in another table
// with steps of that length, to what its holdings have grown to before fees.
func (s *Set) Blend(dst []float32, stepLength int, p *Projection) {
	blockLength := p.BlockLength / p.StepLength * stepLength
	require(len(p.Steps) > 0 && p.withinTable() && stepLength >= Lanes &&
		(p.Blocks-1)*blockLength+(p.reach()-1)*stepLength+Lanes <= len(dst), "blend outside its table")
	for block := range p.Blocks {
		s.blend(dst[block*blockLength:], stepLength, p.Growth[block*p.BlockLength:], p)
	}
}

func blendGo(dst []float32, stepLength int, growth []float32, p *Projection) {
	for _, step := range p.Steps {
		combineGo(dst[int(step.Index)*stepLength:], growth[int(step.Index)*p.StepLength:], p.Holdings)
	}
}

// Compound sets the row dst to the row previous times a combination of rows of returns.
func (s *Set) Compound(dst, previous, rows []float32, mix []Weight) {
	require(len(dst) >= Lanes && len(previous) >= Lanes && covers(rows, mix), "mix outside its rows")
	s.compound(dst, previous, rows, mix)
}

func compoundGo(dst, previous, rows []float32, mix []Weight) {
	var gross [Lanes]float32
	combineGo(gross[:], rows, mix)
	for i := range gross {
		dst[i] = min(max(previous[i]*gross[i], minGrowth), maxGrowth)
	}
}
