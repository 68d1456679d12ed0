package tickfile

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/market/tick"
)

func TestParquetTicks(t *testing.T) {
	first := time.Date(2020, 3, 9, 13, 31, 0, 0, time.UTC)
	want := []Tick{
		{Symbol: "SPY", Value: 275.125, Time: first, Line: 1},
		{Symbol: "VIX", Value: 54, Time: first.Add(120500 * time.Millisecond), Line: 3},
	}
	// A zoned time is the same moment whatever the flag says.
	for name, zone := range map[string]string{"ticks-wall": "America/New_York", "ticks-zoned": "Asia/Tokyo"} {
		ticks, bad, err := Read("../../base/table/testdata/"+name+".parquet", Options{TimeZone: zone, DecimalMark: "comma"})
		for i := range ticks {
			ticks[i].Form = tick.Form{}
		}
		if err != nil || !slices.Equal(ticks, want) || len(bad) != 1 || bad[0].Line != 2 || !strings.HasPrefix(bad[0].Cause, "column price: ") {
			t.Errorf("%s: got %v, %v, %v", name, ticks, bad, err)
		}
	}
}
