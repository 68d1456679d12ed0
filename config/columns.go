package config

import (
	"errors"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/intraval/intraval/config/internal/portfolio"
	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
)

// readColumns reads where the portfolio's columns come from. Whether the book
// has such columns shows later, when its products are known.
func (f *bookFile) readColumns(v yamlfile.Value) {
	f.columnKeys = map[string]yamlfile.Value{}
	var columns []portfolio.Column
	names := map[string]string{}
	for key, source := range v.Entries(maxListItems) {
		name := key.Text()
		if first, taken := names[spelling.Key(name)]; taken {
			key.Fail("%s and %s are the same column", first, name)
		}
		names[spelling.Key(name)], f.columnKeys[name] = name, source
		columns = append(columns, readColumn(name, source))
	}
	// The order of keys must not count in the digest.
	slices.SortFunc(columns, func(a, b portfolio.Column) int { return strings.Compare(a.Name, b.Name) })
	f.portfolioOptions.Columns = columns
}

func readColumn(name string, v yamlfile.Value) portfolio.Column {
	column := portfolio.Column{Name: name}
	if !v.IsMapping() {
		if column.From = v.Text(); !v.Present() {
			v.Fail("a value is needed: the file's name for this column")
		}
		return column
	}
	keys := v.Mapping()
	var given []string
	// A key without a value is not taken as left out: a scale that went missing would change the figures.
	get := func(key string) yamlfile.Value {
		value := keys.Optional(key)
		if !value.Present() {
			value.Fail("a value is needed")
		} else if key != "from" {
			given = append(given, key)
		}
		return value
	}
	from := get("from")
	column.Recipe = table.Recipe{
		Values: readCodes(get("values")), Scale: readScale(get("scale")),
		DaysSince: readFirstDay(get("days_since")), Value: get("value").Text(),
	}
	switch column.From = from.Text(); {
	case len(given) > 1:
		v.Fail("%s cannot go together", spelling.List(given, "and"))
	case column.Value != "" && from.Present():
		v.Fail("value is the same for every row, and comes from no column; for the meanings of codes, write values")
	case v.IsEmptyMapping():
		v.Fail("expected from, values, scale, days_since or value")
	case column.Value == "" && !from.Present():
		column.From = name
	}
	return column
}

func readCodes(v yamlfile.Value) map[string]string {
	if !v.Present() {
		return nil
	}
	if v.IsEmptyMapping() {
		v.Fail("at least one code is needed, as in {1: M, 2: F}")
	}
	meanings := map[string]string{}
	for key, meaning := range v.Entries(maxListItems) {
		code := key.Cell()
		if _, taken := meanings[code]; taken {
			key.Fail("the code %s is there twice", table.Quote(code))
		}
		meanings[code] = meaning.Cell()
	}
	return meanings
}

// scalePattern keeps out what package big would read as octal, or take long over.
var scalePattern = regexp.MustCompile(`^[-+]?(\d{1,20}\.?\d{0,20}|\.\d{1,20})([eE][-+]?\d\d?)?$`)

// readScale reads a number exactly as written, or a ratio of two such as 1/12.
func readScale(v yamlfile.Value) *big.Rat {
	text := v.Text()
	if text == "" {
		return nil
	}
	plain := strings.NewReplacer("_", "", " ", "").Replace(text)
	if number, isPercent := strings.CutSuffix(plain, "%"); isPercent {
		plain = number + "/100"
	}
	scale := big.NewRat(1, 1)
	for i, part := range strings.SplitN(plain, "/", 2) {
		var factor big.Rat
		if scalePattern.MatchString(part) {
			factor.SetString(part)
		}
		if factor.Sign() == 0 {
			v.Fail("expected a number other than 0, such as 0.0001, or a ratio such as 1/12, not %s", table.Quote(text))
			return nil
		}
		if i > 0 {
			factor.Inv(&factor)
		}
		scale.Mul(scale, &factor)
	}
	return scale
}

func readFirstDay(v yamlfile.Value) time.Time {
	text := v.Text()
	day, err := time.Parse(time.DateOnly, text)
	if text != "" && (err != nil || day.Year() < 1500 || day.Year() > 2200) {
		v.Fail("%s is not a date from 1500 to 2200, such as 1960-01-01", table.Quote(text))
	}
	return day
}

// placeColumnFaults gives the faults of a mapping their lines in the book file.
func (f *bookFile) placeColumnFaults(err error) error {
	var faults portfolio.ColumnFaults
	if !errors.As(err, &faults) {
		return err
	}
	for _, fault := range faults {
		f.columnKeys[fault.Name].Fail("%s", fault.Cause)
	}
	return f.yaml.Err()
}
