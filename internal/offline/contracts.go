package offline

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// WriteContracts writes a CSV row for each contract, with the columns that measures asks for.
func WriteContracts(w io.Writer, book *valuation.Book, values *valuation.ContractValues, measures Measures) error {
	row := []string{"id", "segment"}
	var columns [][]float64
	if measures.Liability {
		row, columns = append(row, "liability"), append(columns, values.Liabilities)
	}
	if measures.Deltas {
		for i, index := range book.Indices {
			row, columns = append(row, "delta_1pct."+index.Name), append(columns, values.Deltas1Pct[i])
		}
	}
	out := csv.NewWriter(w)
	if err := out.Write(row); err != nil {
		return err
	}
	for i := range book.Contracts {
		contract := &book.Contracts[i]
		row = append(row[:0], table.SafeText(contract.ID), table.SafeText(contract.Segment))
		for _, column := range columns {
			value := column[i]
			if math.IsNaN(value) || math.IsInf(value, 0) {
				return fmt.Errorf("the valuation gave %g for contract %s", value, contract.ID)
			}
			if value == 0 {
				value = 0 // never -0
			}
			row = append(row, strconv.FormatFloat(value, 'g', 12, 64))
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}
