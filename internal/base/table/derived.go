package table

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/intraval/intraval/internal/base/spelling"
)

// Recipe says how a column is made from one of the file's. At most one field is set.
type Recipe struct {
	// Values has the meaning of each code. That of "" is for blank cells.
	Values map[string]string
	// Scale multiplies the number as written, with one rounding at the end.
	Scale *big.Rat
	// DaysSince is the date that the cells count from.
	DaysSince time.Time
	// Value stands in every row.
	Value string
}

// derivation is a column that the file does not have.
type derivation struct {
	Recipe
	name string
	from int
	// alike has the codes by their codeKey, where only one has it.
	alike map[string]string
	codes string // for messages
}

// Derived columns are numbered from here, beyond the cells of the longest line.
const firstDerived = 2 * MaxLineBytes

// Derive returns a column that is read like any other. Its faults are told
// under the name of the column that it is from, which for a Value is Absent.
func (r *Reader) Derive(name string, from int, recipe Recipe) int {
	if recipe.Values == nil && recipe.Scale == nil && recipe.DaysSince.IsZero() && recipe.Value == "" {
		return from
	}
	d := derivation{Recipe: recipe, name: name, from: from, alike: map[string]string{}}
	codes, counts := slices.Sorted(maps.Keys(recipe.Values)), map[string]int{}
	for _, code := range codes {
		key := codeKey(code, true)
		if counts[key]++; counts[key] == 1 {
			d.alike[key] = code
		} else {
			delete(d.alike, key)
		}
	}
	d.codes = QuoteAll(slices.DeleteFunc(codes, func(code string) bool { return code == "" }))
	if recipe.Scale != nil || !recipe.DaysSince.IsZero() {
		r.ExpectNumbers(from)
	}
	r.derived = append(r.derived, d)
	return firstDerived + len(r.derived) - 1
}

// derivation returns nil for a column of the file's own.
func (r *Reader) derivation(column int) *derivation {
	if column < firstDerived {
		return nil
	}
	return &r.derived[column-firstDerived]
}

// Origin returns the file's column that a column is, or is derived from.
func (r *Reader) Origin(column int) int {
	if d := r.derivation(column); d != nil {
		return d.from
	}
	return column
}

// Shown quotes a cell for a message, with what a recipe made of it.
func (r *Reader) Shown(column int) string {
	cell := Quote(r.Text(column))
	switch d := r.derivation(column); {
	case d == nil:
	case d.Values != nil:
		return cell + ", for the code " + Quote(r.Text(d.from)) + ","
	case d.Scale != nil:
		return cell + ", scaled to " + strconv.FormatFloat(r.Number(column), 'g', -1, 64) + ","
	}
	return cell
}

// IsScaled reports whether a column's numbers differ from its text.
func (r *Reader) IsScaled(column int) bool {
	d := r.derivation(column)
	return d != nil && d.Scale != nil
}

// isLiteral reports whether the cells are the recipe's words, and so not in the file's style.
func (d *derivation) isLiteral() bool { return d.Values != nil || d.Value != "" }

func (d *derivation) text(r *Reader) string {
	if d.Value != "" {
		return d.Value
	}
	cell := r.Text(d.from)
	if d.Values == nil {
		return cell
	}
	if meaning, known := d.Values[cell]; known {
		return meaning
	}
	if IsBlank(cell) {
		return d.Values[""]
	}
	_, stored := r.storedNumber(d.from)
	if code, known := d.alike[codeKey(cell, stored)]; known {
		return d.Values[code]
	}
	if r.rowFault == nil {
		hint := "it has " + d.codes
		if nearest := spelling.Nearest(cell, slices.Sorted(maps.Keys(d.Values))); len(nearest) > 3 || strings.EqualFold(nearest, cell) {
			hint = "did you mean " + nearest + "?"
		}
		r.Fail(d.from, "the code %s is not under columns.%s.values in the book file: %s", Quote(cell), d.name, hint)
	}
	return ""
}

// codeKey is the same for the ways that programs write one code: 1, 01 and 1.0,
// or true and TRUE. Unless a code is known to be a number, 1.10 is not 1.1, and
// 1,000 is not 1.
func codeKey(code string, isNumber bool) string {
	if strings.EqualFold(code, "true") || strings.EqualFold(code, "false") {
		return strings.ToLower(code)
	}
	digits, negative := strings.CutPrefix(code, "-")
	whole, fraction := digits, ""
	if mark := strings.IndexAny(digits, ".,"); mark >= 0 {
		whole, fraction = digits[:mark], digits[mark+1:]
		if !allDigits(fraction) || len(fraction) == 3 && (!isNumber || digits[mark] == ',') {
			return code
		}
	}
	significant := strings.TrimRight(fraction, "0")
	if !allDigits(whole) || significant != fraction && significant != "" && !isNumber {
		return code
	}
	key := "#" + strings.TrimLeft(whole, "0") + "." + significant
	if negative {
		return "-" + key
	}
	return key
}

func (d *derivation) number(r *Reader, column int) float64 {
	cell := r.Text(column)
	if d.isLiteral() {
		value, fits := undress(cell).value('.', ' ')
		if !fits && r.need(column, "a number") {
			r.Fail(column, "%s is not a number such as 1234.5", r.Shown(column))
		}
		return value
	}
	value := r.unscaledNumber(d.from)
	if value == 0 || d.Scale == nil {
		return value
	}
	if !isDigit(cell[len(cell)-1]) && strings.ContainsAny(cell, unitSigns) {
		r.Fail(column, "%s has a unit of its own, so columns.%s needs no scale in the book file", Quote(cell), d.name)
		return 0
	}
	if scaled, exact := scaleQuickly(value, d.Scale); exact && len(cell) <= exactDigits {
		return scaled
	}
	scaled := scaleExactly(undress(cell), value, d.Scale)
	if math.IsInf(scaled, 0) {
		r.Fail(column, "%s is too large once scaled", Quote(cell))
		return 0
	}
	return scaled
}

const (
	unitSigns   = "%％‰bｂ" // b as in bp
	exactDigits = 15      // no two decimals of so many digits have the same float
)

// scaleQuickly needs a value that was written with at most exactDigits. It finds
// integers whose quotient is the answer, if floats can hold them.
func scaleQuickly(value float64, scale *big.Rat) (_ float64, exact bool) {
	const limit = 1e15
	if !scale.Num().IsInt64() || !scale.Denom().IsInt64() {
		return 0, false
	}
	for power := 1.0; power < limit; power *= 10 {
		if units := math.Round(value * power); units/power == value {
			above, below := units*float64(scale.Num().Int64()), power*float64(scale.Denom().Int64())
			return above / below, math.Abs(above) < limit && below < limit
		}
	}
	return 0, false
}

// scaleExactly multiplies the digits that were read as value.
func scaleExactly(n bareNumber, value float64, scale *big.Rat) float64 {
	mark := "."
	if withPoint, fits := n.value('.', ','); !fits || withPoint != value {
		mark = ","
	}
	_, fraction, _ := strings.Cut(n.digits, mark)
	digits := strings.NewReplacer(".", "", ",", "", " ", "").Replace(n.digits)
	exact, ok := new(big.Rat).SetString(digits + "e" + strconv.Itoa(n.exponent-len(fraction)))
	if !ok {
		exact = new(big.Rat).SetFloat64(math.Abs(value))
	}
	scaled, _ := exact.Mul(exact, scale).Float64()
	if value < 0 {
		scaled = -scaled
	}
	return scaled + 0
}

func (d *derivation) date(r *Reader, what string) time.Time {
	const maxDays = 1_000_000
	days := math.Floor(r.unscaledNumber(d.from))
	date := d.DaysSince.AddDate(0, 0, int(max(-maxDays, min(days, maxDays))))
	if date.Year() < firstYear || date.Year() > lastYear {
		r.Fail(d.from, "%s days since %s is not %s", Quote(r.Text(d.from)), d.DaysSince.Format(time.DateOnly), what)
		return time.Time{}
	}
	return date
}
