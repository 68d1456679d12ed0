package scenario

import (
	"errors"
	"fmt"
	"math"

	"github.com/intraval/intraval/valuation/internal/model"
)

// ImpliedNormals turns a user's monthly gross returns, by index, path and
// month, into the normals that give just those returns at the book's close: a
// row for each path, by step and index. Any other market then moves the user's
// paths as it would the model's own. Only the first steps are needed.
func ImpliedNormals(book *model.Book, grid Grid, steps int, returns [][][]float64) ([][]float32, error) {
	if _, varies := RateModel(book); varies {
		return nil, errors.New("scenarios have no paths of rates, so they cannot be used with a Hull–White volatility")
	}
	if len(returns) != len(book.Indices) || len(returns[0]) < 2 {
		return nil, errors.New("the scenarios need at least two paths for each index")
	}
	moments, months := NewEconomy(book, grid, NewMarket(book, nil), nil).Moments, 12/grid.StepsPerYear
	normals := make([][]float32, len(returns[0]))
	for path := range normals {
		normals[path] = make([]float32, len(moments))
	}
	for index, paths := range returns {
		name := book.Indices[index].Name
		if len(paths) != len(normals) {
			return nil, fmt.Errorf("the scenarios have %d paths of %s and %d of %s", len(normals), book.Indices[0].Name, len(paths), name)
		}
		for path, gross := range paths {
			if len(gross) < steps*months {
				return nil, fmt.Errorf("path %d of %s has %d months, and the portfolio needs %d", path+1, name, len(gross), steps*months)
			}
			for step := range steps {
				at := step*len(returns) + index
				if moments[at].Deviation == 0 {
					return nil, fmt.Errorf("scenarios need a volatility above zero in the book, and that of %s is zero in step %d", name, step+1)
				}
				logReturn := 0.0
				for _, monthly := range gross[step*months:][:months] {
					logReturn += math.Log(monthly)
				}
				if math.IsNaN(logReturn) || math.IsInf(logReturn, 0) {
					return nil, fmt.Errorf("path %d of %s has a gross return that is not a number above zero", path+1, name)
				}
				normals[path][at] = float32((logReturn - float64(moments[at].Mean)) / float64(moments[at].Deviation))
			}
		}
	}
	return normals, nil
}
