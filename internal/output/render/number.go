package render

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/language"
	textmessage "golang.org/x/text/message"

	"github.com/intraval/intraval/producer"
)

var grouping = textmessage.NewPrinter(language.English)

// Amount writes a number with thousands separators. Small ones get decimals,
// so that a book stated in millions is as readable as one stated in units.
func Amount(x float64) string { return fixed(x, decimals(x)) }

// Count writes a whole number with thousands separators.
func Count(n int) string { return grouping.Sprint(n) }

// stdError shows as many places as the figure's value, or two digits if that is more.
func stdError(figure producer.Figure) string {
	return fixed(figure.StdError, max(decimals(figure.Value), decimals(figure.StdError)-2))
}

func fixed(x float64, places int) string { return grouping.Sprintf("%."+strconv.Itoa(places)+"f", x) }

// decimals is the number of decimal places that shows four digits of x, up to six places.
func decimals(x float64) int {
	if x == 0 {
		return 0
	}
	return min(max(3-int(math.Floor(math.Log10(math.Abs(x)))), 0), 6)
}

func plain(x float64) string { return strconv.FormatFloat(x, 'g', 10, 64) }

func clock(t time.Time) string { return t.UTC().Format(time.DateTime) }

// name keeps a name from a user's file on its line.
func name(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}
