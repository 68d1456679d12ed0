package kernel

// Dot returns the sum of x[i] × y[i].
func (s *Set) Dot(x, y []float32) float32 {
	require(wholeRows(x) && len(x) == len(y), "vectors of unequal lengths")
	return s.dot(x, y)
}

func dotGo(x, y []float32) float32 {
	sum := float32(0)
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// Axpby sets y to a × x + b × y.
func (s *Set) Axpby(y []float32, a float32, x []float32, b float32) {
	require(wholeRows(x) && len(x) == len(y), "vectors of unequal lengths")
	s.axpby(y, a, x, b)
}

func axpbyGo(y []float32, a float32, x []float32, b float32) {
	for i := range y {
		y[i] = a*x[i] + b*y[i]
	}
}
