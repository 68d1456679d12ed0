package config

import (
	"slices"

	"github.com/intraval/intraval/config/internal/yamlfile"
)

const (
	maxGridMoves = 41
	// maxGridPoints keeps a deltas message well under a broker's usual limit of 1 MB.
	maxGridPoints = 512
)

var (
	gridMoves        = yamlfile.Range{Low: -0.9, High: 1, Fraction: true}
	defaultGridMoves = []float64{-0.2, -0.15, -0.1, -0.05, 0, 0.05, 0.1, 0.15, 0.2}
)

func (f *bookFile) readGrid(list yamlfile.Value) {
	if !list.Present() {
		f.GridMoves = slices.Clone(defaultGridMoves)
		return
	}
	for _, item := range list.List(maxGridMoves) {
		move := item.Number(gridMoves)
		if move == 0 {
			move = 0 // never -0
		}
		if slices.Contains(f.GridMoves, move) && f.yaml.Sound() {
			item.Fail("the move %g is listed twice", move)
		}
		f.GridMoves = append(f.GridMoves, move)
	}
	slices.Sort(f.GridMoves)
	if moves, indices := len(f.GridMoves), len(f.Indices); moves*indices > maxGridPoints {
		list.Fail("%d moves of %d indices are too many for a message: list at most %d", moves, indices, maxGridPoints/indices)
	}
}
