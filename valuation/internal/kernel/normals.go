package kernel

import (
	"math"
	"math/bits"
	"sync"

	"gonum.org/v1/gonum/mathext"
)

// The odd-looking constants of Scramble are even multipliers that mix well.
const (
	firstMixer  = 0x3d20adea
	secondMixer = 0x05526c56
	thirdMixer  = 0x53a22864
)

// Scramble is Owen's nested scrambling by a hash, after Laine and Karras: sums
// and products carry only upwards, so each bit depends on the lower ones alone.
// It takes a fraction with its bits reversed, and returns one the right way round.
func Scramble(x uint32, key uint64) uint32 {
	x ^= x * firstMixer
	x += uint32(key)
	x *= uint32(key>>32) | 1
	x ^= x * secondMixer
	x ^= x * thirdMixer
	return bits.Reverse32(x)
}

// quantileTable inverts the lower half of the normal distribution, to 1e-5.
// It is indexed by the top 16 bits of a float32 that counts in steps of 2⁻³²,
// so its cells shrink towards the tail, as fast as the quantile steepens.
type quantileTable [32<<7 + 2]float32

const firstQuantileCell = 0x3f00 // the top bits of one half

var quantiles = sync.OnceValue(func() *quantileTable {
	var table quantileTable
	for cell := range table {
		steps := math.Float32frombits(uint32(firstQuantileCell+cell) << 16)
		table[cell] = float32(mathext.NormalQuantile(float64(steps) / (1 << 32)))
	}
	return &table
})

// Normals sets dst to the normal quantiles of the fractions Scramble(points[i] ^ shared, key).
func (s *Set) Normals(dst *[Lanes]float32, points *[Lanes]uint32, shared uint32, key uint64) {
	s.normals(dst, points, quantiles(), shared, uint32(key), uint32(key>>32)|1)
}

func normalsGo(dst *[Lanes]float32, points *[Lanes]uint32, table *quantileTable, shared, addend, multiplier uint32) {
	for i, point := range points {
		fraction := Scramble(point^shared, uint64(multiplier)<<32|uint64(addend))
		fromEnd := math.Float32bits(float32(int32(fraction)^int32(fraction)>>31) + 0.5)
		cell, within := fromEnd>>16-firstQuantileCell, float32(fromEnd&0xffff)/(1<<16)
		lower := table[cell] + within*(table[cell+1]-table[cell])
		dst[i] = math.Float32frombits(math.Float32bits(lower) ^ fraction&(1<<31))
	}
}
