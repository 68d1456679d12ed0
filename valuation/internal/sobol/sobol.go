// Package sobol gives scrambled Sobol points, a block at a time. Each seed is
// an independent scrambling, and every point of one is uniformly distributed,
// so the spread between seeds measures the error of an average.
package sobol

import (
	_ "embed"
	"math/bits"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

// directionsText has a line for each dimension after the first: its primitive
// polynomial as a bit pattern, then Joe and Kuo's initial direction numbers.
//
//go:embed directions.txt
var directionsText string

// dimension holds direction numbers with their bits reversed, as scrambling wants them.
type dimension struct {
	directions [32]uint32
	firstBlock [kernel.Lanes]uint32
}

func (d *dimension) point(index uint32) uint32 {
	x := uint32(0)
	for ; index != 0; index &= index - 1 {
		x ^= d.directions[bits.TrailingZeros32(index)]
	}
	return x
}

var dimensions = sync.OnceValue(func() []dimension {
	all := []dimension{newDimension(0, nil)}
	for line := range strings.Lines(directionsText) {
		var numbers []uint32
		for word := range strings.FieldsSeq(line) {
			n, err := strconv.ParseUint(word, 10, 32)
			if err != nil {
				panic(err)
			}
			numbers = append(numbers, uint32(n))
		}
		all = append(all, newDimension(numbers[0], numbers[1:]))
	}
	return all
})

func newDimension(polynomial uint32, initial []uint32) dimension {
	var d dimension
	var m [32]uint32
	degree := copy(m[:], initial)
	for k := range m {
		switch {
		case degree == 0:
			m[k] = 1
		case k >= degree:
			m[k] = m[k-degree]
			for j := 1; j <= degree; j++ {
				m[k] ^= (polynomial >> (degree - j) & 1) * m[k-j] << j
			}
		}
		d.directions[k] = bits.Reverse32(m[k] << (31 - k))
	}
	for i := range d.firstBlock {
		d.firstBlock[i] = d.point(uint32(i))
	}
	return d
}

// Normals fills dst with one block of points as standard normals, a row for each dimension.
func Normals(kernels *kernel.Set, dst []float32, seed uint64, block int) {
	each(len(dst)/kernel.Lanes, seed, block, func(row int, points *[kernel.Lanes]uint32, shared uint32, key uint64) {
		kernels.Normals((*[kernel.Lanes]float32)(dst[row*kernel.Lanes:]), points, shared, key)
	})
}

// each gives use what it takes to make each row. Past the table's dimensions
// it starts on them again with the points in another order, which makes those rows independent.
func each(rows int, seed uint64, block int, use func(row int, points *[kernel.Lanes]uint32, shared uint32, key uint64)) {
	all, keys := dimensions(), rand.NewPCG(seed, 0x50b01)
	var indices, reordered [kernel.Lanes]uint32
	for lane := range indices {
		indices[lane] = uint32(block*kernel.Lanes + lane)
	}
	for row := range rows {
		d := &all[row%len(all)]
		points := &d.firstBlock
		if row >= len(all) {
			if row%len(all) == 0 {
				// Scrambling an index maps each aligned block to an aligned block.
				key := keys.Uint64()
				for lane, index := range indices {
					indices[lane] = kernel.Scramble(bits.Reverse32(index), key)
				}
			}
			for lane := range indices {
				reordered[lane] = d.firstBlock[indices[lane]%kernel.Lanes]
			}
			points = &reordered
		}
		use(row, points, d.point(indices[0]&^(kernel.Lanes-1)), keys.Uint64())
	}
}
