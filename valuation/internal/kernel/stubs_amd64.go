package kernel

// The generator in _gen implements these declarations in kernel_amd64.s.

//go:noescape
func projectAVX2(p *Projection)

//go:noescape
func projectDynamicAVX2(p *Projection, d *Dynamics)

//go:noescape
func blendAVX2(dst []float32, stepLength int, growth []float32, p *Projection)

//go:noescape
func projectAVX512(p *Projection)

//go:noescape
func projectDynamicAVX512(p *Projection, d *Dynamics)

//go:noescape
func blendAVX512(dst []float32, stepLength int, growth []float32, p *Projection)

//go:noescape
func returnsAVX2(dst, normals []float32, moments []Moments)

//go:noescape
func returnsAVX512(dst, normals []float32, moments []Moments)

//go:noescape
func compoundAVX2(dst, previous, rows []float32, mix []Weight)

//go:noescape
func compoundAVX512(dst, previous, rows []float32, mix []Weight)

//go:noescape
func scoresAVX2(dst []float32, in *Input, weights []float32)

//go:noescape
func scoresAVX512(dst []float32, in *Input, weights []float32)

//go:noescape
func backwardAVX2(gradient []float32, in *Input, outputs, pull []float32, meanPull float32)

//go:noescape
func backwardAVX512(gradient []float32, in *Input, outputs, pull []float32, meanPull float32)

//go:noescape
func softmaxAVX2(x []float32)

//go:noescape
func softmaxAVX512(x []float32)

//go:noescape
func dotAVX2(x, y []float32) (sum float32)

//go:noescape
func dotAVX512(x, y []float32) (sum float32)

//go:noescape
func axpbyAVX2(y []float32, a float32, x []float32, b float32)

//go:noescape
func axpbyAVX512(y []float32, a float32, x []float32, b float32)

//go:noescape
func combineAVX2(dst, rows []float32, mix []Weight)

//go:noescape
func combineAVX512(dst, rows []float32, mix []Weight)

//go:noescape
func normalsAVX2(dst *[Lanes]float32, points *[Lanes]uint32, table *quantileTable, shared, addend, multiplier uint32)

//go:noescape
func normalsAVX512(dst *[Lanes]float32, points *[Lanes]uint32, table *quantileTable, shared, addend, multiplier uint32)
