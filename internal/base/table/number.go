package table

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/currency"
	"golang.org/x/text/width"
)

// DecimalMark is the sign before a fraction. When empty, the table must show it.
type DecimalMark string

// The decimal marks.
const (
	DecimalPoint DecimalMark = "point"
	DecimalComma DecimalMark = "comma"
)

type numberStyle struct {
	columns []int
	mark    DecimalMark
	// surveyed is set once a workbook has been searched for numbers kept as text.
	surveyed bool
}

// ExpectNumbers names the columns whose cells, together, show the decimal mark.
func (r *Reader) ExpectNumbers(columns ...int) {
	r.numbers.columns = append(r.numbers.columns, columns...)
}

// Number reads a cell as a finite number. A percent sign divides it by 100.
func (r *Reader) Number(column int) float64 {
	if d := r.derivation(column); d != nil {
		return d.number(r, column)
	}
	value := r.unscaledNumber(column)
	if value != 0 && strings.Contains(r.Header[column], "%") && !strings.Contains(r.Text(column), "%") {
		r.doubt(false, column, "%s under a name with %% may be a fraction or a percentage: "+
			"put the sign in the cells, or write fractions and take it out of the name", Quote(r.Text(column)))
	}
	return value
}

// unscaledNumber reads a cell of the file's own, whatever its column's name says of units.
func (r *Reader) unscaledNumber(column int) float64 {
	if value, stored := r.storedNumber(column); stored {
		return value
	}
	cell := r.Text(column)
	value, plain := plainNumber(cell)
	if !plain || !r.source.workbook && r.numbers.mark != DecimalPoint && strings.Contains(cell, ".") {
		value = r.localNumber(column, cell)
	} else if r.source.workbook {
		r.checkStoredNumber(column, cell)
	}
	return value
}

// checkStoredNumber refuses 130.000 in a workbook that has text with decimal
// commas. Its rows come without their cells' types, so this may be such text too.
func (r *Reader) checkStoredNumber(column int, cell string) {
	if point := strings.IndexByte(cell, '.'); point < 0 || point != len(cell)-4 {
		return
	}
	if _, fits := undress(cell).value(',', '.'); !fits {
		return
	}
	if r.numbers.mark == "" && !r.numbers.surveyed {
		r.numbers.mark, _ = vote(r, r.numbers.columns, column, DecimalPoint, DecimalComma, r.markShownBy)
		r.numbers.surveyed = true
	}
	if r.numbers.mark == DecimalComma {
		r.Fail(column, "%s may be a fraction, or text with a point between thousands: "+
			"store the sheet's numbers as numbers, and set no decimal mark", Quote(cell))
	}
}

// plainNumber reads the spelling of programs, but not its words and hexadecimals.
func plainNumber(cell string) (float64, bool) {
	for i := range len(cell) {
		if c := cell[i]; !isDigit(c) && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return 0, false
		}
	}
	value, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return 0, false
	}
	return value + 0, true // adding zero takes the sign off −0
}

func (r *Reader) localNumber(column int, cell string) float64 {
	if !r.need(column, "a number") {
		return 0
	}
	n := undress(cell)
	withPoint, pointFits := n.value('.', ',')
	withComma, commaFits := n.value(',', '.')
	switch {
	case !pointFits && !commaFits:
		r.Fail(column, "%s is not a number", Quote(cell))
		return 0
	case pointFits && commaFits && withPoint == withComma:
		return withPoint
	}
	alone := false
	if r.numbers.mark == "" {
		r.numbers.mark, alone = vote(r, r.numbers.columns, column, DecimalPoint, DecimalComma, r.markShownBy)
	}
	if r.numbers.mark == "" && r.options.PreferPoint && !strings.Contains(n.digits, ",") {
		r.numbers.mark = DecimalPoint
	}
	switch {
	case r.numbers.mark == "":
		r.doubt(alone, column, "%s may mean %v or %v, and no other number settles it: %s", Quote(cell), withPoint, withComma,
			r.options.setting("decimal_mark", string(DecimalPoint), string(DecimalComma)))
	case r.numbers.mark == DecimalPoint && pointFits:
		return withPoint
	case r.numbers.mark == DecimalComma && commaFits:
		return withComma
	case r.options.DecimalMark != "":
		r.Fail(column, "%s is not a number with a decimal %s, which is the mark that is set", Quote(cell), r.numbers.mark)
	default:
		r.Fail(column, "%s is not a number with a decimal %s, which the file's other numbers have", Quote(cell), r.numbers.mark)
	}
	return 0
}

func (r *Reader) markShownBy(cell string) DecimalMark {
	if !strings.ContainsAny(cell, ".,．，") {
		return ""
	}
	if _, plain := plainNumber(cell); plain && r.source.workbook {
		return "" // stored with a point, whatever its author saw
	}
	n := undress(cell)
	_, pointFits := n.value('.', ',')
	_, commaFits := n.value(',', '.')
	switch {
	case pointFits && !commaFits:
		return DecimalPoint
	case commaFits && !pointFits:
		return DecimalComma
	case pointFits && r.options.Ungrouped && strings.Contains(n.digits, ","):
		return DecimalComma
	case pointFits && r.options.Ungrouped:
		return DecimalPoint
	case pointFits:
		return doubtful
	}
	return ""
}

// bareNumber is a number without its currency, sign and percent sign.
type bareNumber struct {
	digits   string // with decimal and grouping marks
	negative bool
	exponent int
}

var plainSigns = strings.NewReplacer(
	"−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", " ", "'", " ")

var currencyPrefixes = []string{"US$", "CA$", "AU$", "NZ$", "HK$", "A$", "C$", "S$", "R$"}

func undress(cell string) bareNumber {
	var n bareNumber
	text := cutCurrency(plainSigns.Replace(width.Fold.String(cell)))
	if text == "-" && cutCurrency(cell) != cell { // an accountant's zero
		return bareNumber{digits: "0"}
	}
	switch last := len(text) - 1; {
	case last < 1:
	case text[0] == '(' && text[last] == ')':
		text, n.negative = text[1:last], true
	case text[0] == '-' || text[0] == '+':
		text, n.negative = text[1:], text[0] == '-'
	case text[last] == '-':
		text, n.negative = text[:last], true
	}
	text = cutCurrency(text)
	for _, unit := range []struct {
		sign     string
		exponent int
	}{{"%", -2}, {"‰", -3}, {"bps", -4}, {"bp", -4}} {
		if rest, found := strings.CutSuffix(text, unit.sign); found {
			text, n.exponent = strings.TrimSpace(rest), unit.exponent
			break
		}
	}
	if e := strings.IndexAny(text, "eE"); e >= 0 {
		if exponent, err := strconv.ParseInt(text[e+1:], 10, 16); err == nil {
			text, n.exponent = text[:e], n.exponent+int(exponent)
		}
	}
	n.digits = text
	return n
}

func cutCurrency(text string) string {
	if text == "" || isDigit(text[0]) && isDigit(text[len(text)-1]) {
		return text
	}
	text = strings.TrimSpace(text)
	for _, prefix := range currencyPrefixes {
		text = strings.TrimPrefix(text, prefix)
	}
	if last := len(text) - 3; last > 0 {
		if isCurrencyCode(text[:3]) {
			text = text[3:]
		} else if isCurrencyCode(text[last:]) {
			text = text[:last]
		}
	}
	return strings.TrimFunc(text, func(r rune) bool { return r == ' ' || r != '¢' && unicode.Is(unicode.Sc, r) })
}

// Currency returns the code or the sign of a currency that a number carries, if any.
func Currency(cell string) string {
	if cell == "" || isDigit(cell[0]) && isDigit(cell[len(cell)-1]) {
		return ""
	}
	mark := strings.TrimFunc(width.Fold.String(cell), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.Is(unicode.Sc, r) })
	if len(mark) == 3 && isCurrencyCode(mark) || strings.ContainsFunc(mark, func(r rune) bool { return unicode.Is(unicode.Sc, r) }) {
		return mark
	}
	return ""
}

func isCurrencyCode(text string) bool {
	if text[0] < 'A' || text[0] > 'Z' {
		return false
	}
	_, err := currency.ParseISO(text)
	return err == nil
}

// value reads the number with the given marks, if they fit it.
func (n bareNumber) value(decimal, grouping byte) (float64, bool) {
	whole, fraction, _ := strings.Cut(n.digits, string(decimal))
	if strings.Contains(whole, " ") {
		grouping = ' '
	}
	if strings.IndexByte(whole, grouping) >= 0 {
		groups := strings.Split(whole, string(grouping))
		if !wellGrouped(groups) {
			return 0, false
		}
		whole = strings.Join(groups, "")
	}
	if !allDigits(whole + fraction) {
		return 0, false
	}
	// Moving the exponent, not dividing, gives 1.25% the very bits of 0.0125.
	value, err := strconv.ParseFloat(whole+"."+fraction+"e"+strconv.Itoa(n.exponent), 64)
	if n.negative && value != 0 {
		value = -value
	}
	return value, err == nil && !math.IsInf(value, 0)
}

// wellGrouped accepts thousands, and India's lakhs and crores.
func wellGrouped(groups []string) bool {
	first, last := groups[0], len(groups)-1
	if first == "" || first[0] == '0' || len(groups[last]) != 3 {
		return false
	}
	size := len(groups[1])
	for _, group := range groups[1:last] {
		if len(group) != size {
			return false
		}
	}
	return (size == 2 || size == 3) && len(first) <= size
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func allDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return text != ""
}
