package producer_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log"
	"time"

	"github.com/intraval/intraval/producer"
)

// A subscriber keeps the message with the highest epoch and sequence, whatever
// the order of arrival, and acts on it only while it is ok and valid.
func ExampleDeltas() {
	records := []string{
		`{"epoch":2,"sequence":7,"status":"ok","valid_until":"2020-03-09T13:31:15Z","indices":{"SPX":{"hedge_units":{"value":-1250}}}}`,
		`{"epoch":1,"sequence":9,"status":"ok","valid_until":"2020-03-09T13:31:16Z","indices":{"SPX":{"hedge_units":{"value":-1100}}}}`,
	}
	var latest producer.Deltas
	for _, record := range records {
		var deltas producer.Deltas
		if err := json.Unmarshal([]byte(record), &deltas); err != nil {
			log.Fatal(err)
		}
		if cmp.Or(cmp.Compare(deltas.Epoch, latest.Epoch), cmp.Compare(deltas.Sequence, latest.Sequence)) > 0 {
			latest = deltas
		}
	}

	now := time.Date(2020, time.March, 9, 13, 31, 2, 0, time.UTC)
	if latest.Status == producer.StatusOK && now.Before(latest.ValidUntil) {
		fmt.Println("hold", latest.Indices["SPX"].HedgeUnits.Value, "SPX")
	}
	// Output: hold -1250 SPX
}
