package offline

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/internal/base/table/parquetfile"
	"github.com/intraval/intraval/valuation"
)

// WriteContracts writes a row for each contract, with the columns that measures
// asks for: as Parquet if the file's name says so, or else as CSV.
func WriteContracts(w io.Writer, fileName string, book *valuation.Book, values *valuation.ContractValues, measures Measures) error {
	labels := []string{"id", "segment"}
	var names []string
	var columns [][]float64
	if measures.Liability {
		names, columns = append(names, "liability"), append(columns, values.Liabilities)
	}
	if measures.Deltas {
		for i, index := range book.Indices {
			names, columns = append(names, "delta_1pct."+index.Name), append(columns, values.Deltas1Pct[i])
		}
	}
	var out rowWriter
	if slices.Contains([]string{".parquet", ".parq", ".pq"}, strings.ToLower(filepath.Ext(fileName))) {
		out = parquetfile.NewWriter(w, labels, names)
	} else {
		text := &csvWriter{out: csv.NewWriter(w)}
		if err := text.out.Write(slices.Concat(labels, names)); err != nil {
			return err
		}
		out = text
	}
	figures := make([]float64, len(columns))
	for i := range book.Contracts {
		contract := &book.Contracts[i]
		for j, column := range columns {
			if math.IsNaN(column[i]) || math.IsInf(column[i], 0) {
				return fmt.Errorf("the valuation gave %g for contract %s", column[i], contract.ID)
			}
			figures[j] = column[i] + 0 // never -0
		}
		if err := out.Write([]string{contract.ID, contract.Segment}, figures); err != nil {
			return err
		}
	}
	return out.Close()
}

type rowWriter interface {
	Write(texts []string, numbers []float64) error
	io.Closer
}

type csvWriter struct {
	out *csv.Writer
	row []string
}

func (w *csvWriter) Write(texts []string, numbers []float64) error {
	w.row = w.row[:0]
	for _, text := range texts {
		w.row = append(w.row, table.SafeText(text))
	}
	for _, number := range numbers {
		w.row = append(w.row, strconv.FormatFloat(number, 'g', 12, 64))
	}
	return w.out.Write(w.row)
}

func (w *csvWriter) Close() error {
	w.out.Flush()
	return w.out.Error()
}
