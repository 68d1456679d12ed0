package lifetable

import (
	"regexp"
	"slices"
	"strings"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/valuation"
)

// societyAgeName heads the ages in the Society of Actuaries' export.
const societyAgeName = `Row\Column`

// The names of each column, the preferred one first. Actuaries write x for a
// man's age and y for a woman's.
var (
	ageNames    = []string{"age", "x", "attained_age", societyAgeName, "y"}
	unisexNames = []string{"qx", "q", "rate", "unisex", "mortality", "mortality_rate"}
	sexNames    = [...][]string{
		valuation.Male:   rateNames("male", "males", "m", "men"),
		valuation.Female: append(rateNames("female", "females", "f", "women", "w"), "qy"),
	}
)

func rateNames(sexWords ...string) []string {
	names := slices.Clone(sexWords)
	for _, word := range sexWords {
		names = append(names, "qx_"+word, word+"_qx", "q_"+word, word+"_q")
	}
	return names
}

// withdrawalKeys are the women's only beside a column for men.
var withdrawalKeys = []string{"w", "qw", "qxw", "wq", "wqx"}

// ofOneSex matches the key of a column that is about men or women alone.
var ofOneSex = regexp.MustCompile(`male|women|^men|frau|männ|maenn|femme|homme|vrouw|mujer|hombre|^qy|^q.*\d[fwy]$`)

// columns are where a table has the ages and rates of one sex.
type columns struct{ age, rate int }

func (s *subject) findColumns(reader *table.Reader, sex valuation.Sex) (at columns, err error) {
	ages := firstNamed(reader, ageNames)
	switch {
	case len(ages) == 0:
		return at, reader.HeaderError(table.Absent, "the header has no column age")
	case table.Key(reader.Header[ages[0]]) == table.Key(societyAgeName):
		rates := reader.Unread(ages[0])
		if len(rates) != 1 {
			return at, reader.HeaderError(table.Absent, "%v", s.errTwoDimensions)
		}
		return columns{ages[0], rates[0]}, nil
	}
	if at.rate, err = s.findRate(reader, sex); err != nil {
		return at, err
	}
	if y := reader.Columns("y"); len(y) > 0 && table.Key(reader.Header[at.rate]) == "qy" {
		ages = y
	}
	if at.age = ages[0]; len(ages) == 1 {
		return at, nil
	}
	// Tables side by side each begin with their own ages.
	if rates := reader.Unread(ages...); rates[0] < ages[0] || ages[1] == ages[0]+1 {
		_, err = reader.Column(table.Key(reader.Header[at.age]))
	}
	for _, age := range ages {
		if age < at.rate {
			at.age = age
		}
	}
	return at, err
}

// firstNamed returns the columns of the first of these names that the header has.
func firstNamed(reader *table.Reader, names []string) []int {
	for _, name := range names {
		if found := reader.Columns(name); len(found) > 0 {
			return found
		}
	}
	return nil
}

func (s *subject) findRate(reader *table.Reader, sex valuation.Sex) (int, error) {
	men, women := firstNamed(reader, sexNames[valuation.Male]), firstNamed(reader, sexNames[valuation.Female])
	shared := firstNamed(reader, s.unisexNames)
	switch {
	case len(shared) == 0 || len(men) > 0 && len(women) > 0:
		rate, err := reader.Column(sexNames[sex]...)
		if err == nil && rate == table.Absent {
			err = reader.HeaderError(table.Absent, "the header has no column %s, nor %s for both sexes", sexNames[sex][0], s.unisexNames[0])
		}
		return rate, err
	case len(women) > 0 && slices.Contains(withdrawalKeys, table.Key(reader.Header[women[0]])):
		return 0, reader.HeaderError(women[0], "this may be for women, or for withdrawals: name it female, or take it out")
	case len(women) > 0 && sex == valuation.Female:
		return reader.Column(sexNames[sex]...)
	case len(women) > 0 && len(reader.Columns("qx")) > 0:
		return reader.Column("qx")
	case len(men) > 0 && sex == valuation.Male && table.Key(reader.Header[men[0]]) != "m": // which is also a central death rate
		return reader.Column(sexNames[sex]...)
	case len(men)+len(women) > 0:
		return 0, reader.HeaderError(shared[0], "beside %s, it is not clear whose rates these are: name the columns male and female",
			table.Quote(reader.Header[slices.Concat(men, women)[0]]))
	case len(shared) > 1:
		return underTitle(reader, shared, sex)
	}
	for column, name := range reader.Header {
		if ofOneSex.MatchString(table.Key(name)) {
			return 0, reader.HeaderError(column, "this seems to be for one sex, yet %s would serve both: name the columns male and female",
				reader.Header[shared[0]])
		}
	}
	return shared[0], nil
}

// underTitle chooses between two columns of one name by the titles above them.
func underTitle(reader *table.Reader, rates []int, sex valuation.Sex) (int, error) {
	for _, row := range slices.Backward(reader.Preamble) {
		var titles []int
		var sexes []valuation.Sex
		for column, title := range row {
			if named, ok := sexOfTitle(title); ok {
				titles, sexes = append(titles, column), append(sexes, named)
			}
		}
		if len(rates) == 2 && len(titles) == 2 && sexes[0] != sexes[1] && titles[0] <= rates[0] && rates[0] < titles[1] && titles[1] <= rates[1] {
			return rates[slices.Index(sexes, sex)], nil
		}
	}
	return 0, reader.HeaderError(rates[0], "it is there %d times, as if tables stood side by side, and no titles tell them apart: "+
		"name one column male and one female", len(rates))
}

var (
	maleTitle   = regexp.MustCompile(`(?i)\b(males?|men)\b`)
	femaleTitle = regexp.MustCompile(`(?i)\b(females?|women)\b`)
)

func sexOfTitle(title string) (_ valuation.Sex, ok bool) {
	title = strings.ReplaceAll(title, "_", " ")
	male, female := maleTitle.MatchString(title), femaleTitle.MatchString(title)
	if female {
		return valuation.Female, !male
	}
	return valuation.Male, male
}
