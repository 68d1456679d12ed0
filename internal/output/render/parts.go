package render

import (
	"fmt"
	"maps"
	"slices"

	"github.com/intraval/intraval/producer"
)

// PartsTable returns, under a row of titles, each part's own SCR and its share of a total's. It is nil for other books.
func PartsTable(m *producer.SCR) [][]string {
	if m == nil || len(m.Parts) == 0 {
		return nil
	}
	percentage := func(share float64) string {
		if m.SCR.Value == 0 {
			return absent
		}
		return fmt.Sprintf("%.1f%%", 100*share/m.SCR.Value)
	}
	table := rows{{"Part", "Own SCR", "Share", "Share, in %"}}
	var undiversified float64
	for _, book := range slices.Sorted(maps.Keys(m.Parts)) {
		part := m.Parts[book]
		undiversified += part.SCR.Value
		table = append(table, []string{name(book), Amount(part.SCR.Value), Amount(part.Share.Value), percentage(part.Share.Value)})
	}
	return append(table,
		[]string{"Less diversification", Amount(undiversified - m.SCR.Value), "", ""},
		[]string{"SCR", Amount(m.SCR.Value), Amount(m.SCR.Value), percentage(m.SCR.Value)})
}
