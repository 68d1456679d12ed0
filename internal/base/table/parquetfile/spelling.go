package parquetfile

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// spelling appends a value as a CSV file would have it, and returns its number if it is one.
type spelling func(text []byte, value parquet.Value) ([]byte, float64)

const (
	wallLayout       = "2006-01-02T15:04:05.999999999"
	secondsPerDay    = 24 * 60 * 60
	maxDecimalDigits = 76 // Arrow's widest, in 32 bytes
	maxDecimalBytes  = 32
)

func (c *Column) chooseSpelling(t parquet.Type) {
	var logical format.LogicalTypeValue
	if annotation := t.LogicalType(); annotation != nil {
		logical = annotation.Value
	}
	switch logical := logical.(type) {
	case *format.NullType:
	case nil, *format.StringType, *format.EnumType, *format.JsonType:
		c.choosePlainSpelling(t)
	case *format.IntType:
		if c.Kind, c.spell = Numbers, spellInteger; !logical.IsSigned {
			c.spell = spellUnsigned
		}
	case *format.DecimalType:
		if logical.Scale < 0 || logical.Scale > maxDecimalDigits {
			c.Refused = fmt.Sprintf("decimals with %d places", logical.Scale)
			return
		}
		c.Kind, c.spell = Numbers, decimals(int(logical.Scale))
	case *format.DateType:
		c.Kind, c.spell = Dates, spellDate
	case *format.TimeType:
		c.spell = timesOfDay(logical.Unit.Value.Duration())
	case *format.TimestampType:
		if c.spell = times(wallLayout, since1970(logical.Unit.Value.Duration())); logical.IsAdjustedToUTC {
			c.Kind, c.spell = Instants, times(time.RFC3339Nano, since1970(logical.Unit.Value.Duration()))
		}
	case *format.UUIDType:
		c.spell = func(text []byte, v parquet.Value) ([]byte, float64) {
			id := v.ByteArray()
			return fmt.Appendf(text, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:]), null.Number
		}
	default:
		c.Refused = "values of the type " + t.String()
	}
}

func (c *Column) choosePlainSpelling(t parquet.Type) {
	switch t.Kind() {
	case parquet.Boolean:
		c.spell = func(text []byte, v parquet.Value) ([]byte, float64) {
			return strconv.AppendBool(text, v.Boolean()), null.Number
		}
	case parquet.Int32, parquet.Int64:
		c.Kind, c.spell = Numbers, spellInteger
	case parquet.Float:
		c.Kind, c.spell = Numbers, spellFloat
	case parquet.Double:
		c.Kind, c.spell = Numbers, spellDouble
	case parquet.Int96: // Spark's are in UTC, and others' are not: the file does not say
		c.Kind, c.spell = Instants, times(wallLayout, julian)
	default:
		if t.ConvertedType() != nil && t.LogicalType() == nil {
			c.Refused = "values of the type " + t.String()
			return
		}
		c.isString, c.spell = true, func(text []byte, v parquet.Value) ([]byte, float64) {
			return append(text, v.ByteArray()...), null.Number
		}
	}
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func spellInteger(text []byte, v parquet.Value) ([]byte, float64) {
	return strconv.AppendInt(text, integer(v), 10), float64(integer(v))
}

func spellUnsigned(text []byte, v parquet.Value) ([]byte, float64) {
	n := v.Uint64()
	if v.Kind() == parquet.Int32 {
		n = uint64(v.Uint32())
	}
	return strconv.AppendUint(text, n, 10), float64(n)
}

func spellDouble(text []byte, v parquet.Value) ([]byte, float64) {
	x := v.Double() + 0 // adding zero takes the sign off −0
	// Most are amounts in cents, whose digits need no search.
	if cents := math.Round(x * 100); math.Abs(cents) < 1e15 && cents/100 == x {
		return placePoint(strconv.AppendInt(text, int64(cents), 10), len(text), 2), x
	}
	return appendShortest(text, x, 64), x
}

// spellFloat takes a float32 for the shortest decimal that it stands for: 0.05, not 0.05000000074505806.
func spellFloat(text []byte, v parquet.Value) ([]byte, float64) {
	return parseFrom(appendShortest(text, float64(v.Float())+0, 32), len(text))
}

func appendShortest(text []byte, x float64, bits int) []byte {
	if size := math.Abs(x); size >= 1e-9 && size < 1e21 {
		return strconv.AppendFloat(text, x, 'f', -1, bits)
	}
	return strconv.AppendFloat(text, x, 'g', -1, bits)
}

func parseFrom(text []byte, start int) ([]byte, float64) {
	x, err := strconv.ParseFloat(string(text[start:]), 64)
	if err != nil {
		return text, null.Number
	}
	return text, x
}

func decimals(places int) spelling {
	const exactPlaces, exactUnits = 22, 1 << 53 // within them, one division rounds as parsing does
	divisor := math.Pow10(places)
	return func(text []byte, v parquet.Value) ([]byte, float64) {
		start := len(text)
		units, fits := decimalUnits(v)
		switch {
		case fits:
			text = placePoint(strconv.AppendInt(text, units, 10), start, places)
			if places <= exactPlaces && units > -exactUnits && units < exactUnits {
				return text, float64(units) / divisor
			}
		case len(v.ByteArray()) == 0 || len(v.ByteArray()) > maxDecimalBytes:
			return fmt.Appendf(text, "a decimal of %d bytes", len(v.ByteArray())), null.Number
		default:
			raw := v.ByteArray()
			wide := new(big.Int).SetBytes(raw)
			if raw[0] >= 0x80 {
				wide.Sub(wide, new(big.Int).Lsh(big.NewInt(1), uint(8*len(raw))))
			}
			text = placePoint(wide.Append(text, 10), start, places)
		}
		return parseFrom(text, start)
	}
}

// decimalUnits returns a decimal without its point, if that fits an int64.
func decimalUnits(v parquet.Value) (units int64, fits bool) {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return integer(v), true
	}
	raw := v.ByteArray() // big-endian, in two's complement
	if len(raw) == 0 {
		return 0, false
	}
	units = int64(int8(raw[0]))
	for _, b := range raw[1:] {
		if units<<8>>8 != units {
			return 0, false
		}
		units = units<<8 | int64(b)
	}
	return units, true
}

// placePoint divides the integer at the end of text by a power of ten, and leaves no zeros after the point.
func placePoint(text []byte, start, places int) []byte {
	if text[start] == '-' {
		start++
	}
	if text[start] == '0' {
		return text
	}
	for ; places > 0 && text[len(text)-1] == '0'; places-- {
		text = text[:len(text)-1]
	}
	if places == 0 {
		return text
	}
	if short := places + 1 - (len(text) - start); short > 0 {
		text = slices.Insert(text, start, zeros[:short]...)
	}
	return slices.Insert(text, len(text)-places, '.')
}

var zeros = bytes.Repeat([]byte{'0'}, maxDecimalDigits+1)

func spellDate(text []byte, v parquet.Value) ([]byte, float64) {
	return Day(float64(integer(v))).AppendFormat(text, time.DateOnly), float64(integer(v))
}

// Day returns the date, at midnight in UTC, that a number in a column of Dates stands for.
func Day(number float64) time.Time { return time.Unix(int64(number)*secondsPerDay, 0).UTC() }

func times(layout string, moment func(parquet.Value) time.Time) spelling {
	return func(text []byte, v parquet.Value) ([]byte, float64) {
		return moment(v).UTC().AppendFormat(text, layout), null.Number
	}
}

func timesOfDay(unit time.Duration) spelling {
	clock := times("15:04:05.999999999", since1970(unit))
	return func(text []byte, v parquet.Value) ([]byte, float64) {
		if count := integer(v); count < 0 || count >= int64(24*time.Hour/unit) {
			return fmt.Appendf(text, "%d × %v after midnight", count, unit), null.Number
		}
		return clock(text, v)
	}
}

func since1970(unit time.Duration) func(parquet.Value) time.Time {
	perSecond := int64(time.Second / unit)
	return func(v parquet.Value) time.Time {
		return time.Unix(integer(v)/perSecond, integer(v)%perSecond*int64(unit))
	}
}

// julian reads an INT96: nanoseconds since midnight, and a Julian day.
func julian(v parquet.Value) time.Time {
	const dayOf1970 = 2_440_588
	words := v.Int96()
	return time.Unix((int64(words[2])-dayOf1970)*secondsPerDay, int64(words[1])<<32|int64(words[0]))
}
