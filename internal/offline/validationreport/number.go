package validationreport

import (
	"fmt"
	"math"

	"github.com/intraval/intraval/internal/output/render"
)

// absent stands where a method gives no figure.
const absent = "–"

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return render.Count(n) + " " + noun
}

func percent(share float64) string {
	if math.Abs(share) >= 100 {
		return fmt.Sprintf("%.1e%%", 100*share)
	}
	return fmt.Sprintf("%.3f%%", 100*share)
}

func signedPercent(share *float64) string {
	switch {
	case share == nil:
		return absent
	case *share > 0:
		return "+" + percent(*share)
	default:
		return percent(*share)
	}
}
