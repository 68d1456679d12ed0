package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"

	"github.com/intraval/intraval/internal/base/table/parquetfile"
)

// DateOrder says whether the day or the month comes first in 01/02/2020. When
// empty, the table must show it.
type DateOrder string

// The date orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// The years that a date may have.
const firstYear, lastYear = 1850, 2250

type dateStyle struct {
	columns   []int
	order     DateOrder
	from1904  bool
	formatted map[int]bool // a workbook's columns whose numbers may be shown as dates
}

// ExpectDates names the columns whose cells, together, show the date order.
func (r *Reader) ExpectDates(columns ...int) {
	r.dates.columns = append(r.dates.columns, columns...)
}

// Date reads a cell as a calendar date, at midnight in UTC. A year of two
// digits is taken as the last such year up to latestYear.
func (r *Reader) Date(column, latestYear int) time.Time {
	moment := r.moment(column, latestYear, "a date")
	year, month, day := moment.Date()
	date := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	if r.holds(column, parquetfile.Instants) && !moment.Equal(date) {
		r.Fail(column, "%s is a moment in UTC, whose date depends on the time zone: export the column as dates", Quote(r.Text(column)))
	}
	return date
}

// Time reads a cell as a date with a time of day, in UTC unless it says otherwise.
func (r *Reader) Time(column int) time.Time {
	const latestYear = 2068 // as in POSIX
	return r.moment(column, latestYear, "a date and time").UTC()
}

// Clock reads a cell as a time of day, and returns the time since midnight in
// UTC. It marks no fault if the cell is something else.
func (r *Reader) Clock(column int) (time.Duration, bool) {
	if share, plain := plainNumber(r.Text(column)); plain && r.source.workbook && share >= 0 && share < 1 {
		return dayShare(share), true
	}
	midnight := time.Unix(0, 0).UTC()
	moment, ok := atClock(midnight, r.Text(column))
	return moment.Sub(midnight), ok
}

func (r *Reader) moment(column, latestYear int, what string) time.Time {
	if !r.need(column, what) {
		return time.Time{}
	}
	if r.holds(column, parquetfile.Dates) {
		if date := parquetfile.Day(r.row.numbers[column]); date.Year() >= firstYear && date.Year() <= lastYear {
			return date
		}
	}
	derived := r.derivation(column)
	if derived != nil && !derived.DaysSince.IsZero() {
		return derived.date(r, what)
	}
	cell := r.Text(column)
	if moment, ok := r.serialDate(cell); ok && derived == nil {
		return moment
	}
	d, ok := splitDate(cell)
	if ok && d.local && derived != nil {
		r.Fail(column, "%s is not %s such as 2020-03-06", r.Shown(column), what)
		return time.Time{}
	}
	if ok && d.local {
		order, alone := r.orderFor(column, d)
		if order == "" {
			r.doubt(alone, column, "%s may have the day or the month first, and no other date settles it: %s",
				Quote(cell), r.options.setting("date_order", string(DayFirst), string(MonthFirst)))
			return time.Time{}
		}
		if order == MonthFirst {
			d.day, d.month = d.month, d.day
		}
		if d.month > 12 {
			r.Fail(column, "%s is not a date in the order %s, which holds for this file", Quote(cell), order)
		}
	}
	if d.shortYear {
		d.year = latestYear - (latestYear-d.year)%100
	}
	moment := time.Date(d.year, time.Month(d.month), d.day, 0, 0, 0, 0, time.UTC)
	ok = ok && d.year >= firstYear && d.year <= lastYear && moment.Day() == d.day && int(moment.Month()) == d.month
	if ok && d.clock != "" {
		moment, ok = atClock(moment, d.clock)
	}
	if !ok && (d.year == 9999 || d.year == 2999 || d.year == 1 || d.year == 1753 || d.year == 1800) {
		r.Fail(column, "%s is not %s, but a placeholder for one", Quote(cell), what)
	}
	if !ok {
		r.Fail(column, "%s is not %s", Quote(cell), what)
		return time.Time{}
	}
	return moment
}

func (r *Reader) orderFor(column int, d dateParts) (_ DateOrder, alone bool) {
	if r.dates.order != "" {
		return r.dates.order, false
	}
	if d.day == d.month || d.day > 12 && d.month > 12 {
		return DayFirst, false // it makes no difference
	}
	r.dates.order, alone = vote(r, r.dates.columns, column, DayFirst, MonthFirst, func(cell string) DateOrder {
		switch d, ok := splitDate(cell); {
		case !ok || !d.local:
			return ""
		case d.month > 12 && d.day <= 12:
			return MonthFirst
		case d.day > 12 && d.month <= 12:
			return DayFirst
		}
		return doubtful
	})
	if r.dates.order == "" && d.dotted { // no country writes month.day.year
		r.dates.order = DayFirst
	}
	return r.dates.order, alone
}

// serialDate reads a spreadsheet's count of days. It refuses counts so small
// that they are more likely a year or an age.
func (r *Reader) serialDate(cell string) (time.Time, bool) {
	const firstSerial, lastSerial = 2300, 128_000 // 1906 and 2250
	days, plain := plainNumber(strings.Replace(cell, ",", ".", 1))
	if !plain || days < firstSerial || days > lastSerial {
		return time.Time{}, false
	}
	start := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if r.dates.from1904 {
		start = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	whole, share := math.Modf(days)
	return start.AddDate(0, 0, int(whole)).Add(dayShare(share)), true
}

// IsDayNumber reports whether a date is a bare count of days. Date takes it for
// a spreadsheet's, though nothing in the cell says where the count starts.
func (r *Reader) IsDayNumber(column int) bool {
	if r.holds(column, parquetfile.Dates) {
		return false
	}
	_, serial := r.serialDate(r.row.cell(column))
	return serial && !r.dates.formatted[column]
}

// dayShare rounds to the millisecond, which is all that a spreadsheet keeps.
func dayShare(share float64) time.Duration {
	return time.Duration(share * float64(24*time.Hour)).Round(time.Millisecond)
}

type dateParts struct {
	year, month, day int
	local            bool // the day and the month may be the other way round
	dotted           bool
	shortYear        bool
	clock            string
}

// splitDate finds the three parts of a date, and leaves the rest as its clock.
func splitDate(cell string) (d dateParts, ok bool) {
	rest := width.Fold.String(cell)
	var parts [3]string
	if len(rest) >= 8 && allDigits(rest[:8]) {
		parts, rest = [3]string{rest[:4], rest[4:6], rest[6:8]}, rest[8:]
	} else {
		for i := range parts {
			parts[i], rest = cutDatePart(rest)
		}
	}
	d.clock = strings.TrimLeft(rest, " ,Tt:-日.")
	year, month, day := parts[2], parts[1], parts[0]
	switch {
	case len(parts[0]) == 4 && allDigits(parts[0]):
		year, day = parts[0], parts[2]
	case monthNumber(parts[0]) > 0:
		month, day = parts[0], parts[1]
	case monthNumber(parts[1]) == 0:
		d.local, d.dotted = true, strings.HasPrefix(cell, parts[0]+".")
		if len(year) == 2 && strings.HasPrefix(cell, parts[0]+"-") {
			return d, false // the year may as well be the first part
		}
	}
	if !allDigits(year) || len(year) != 2 && len(year) != 4 || !allDigits(day) || len(day) > 2 {
		return d, false
	}
	d.shortYear = len(year) == 2
	d.year, d.day = atoi(year), atoi(day)
	if d.month = monthNumber(month); d.month == 0 && len(month) <= 2 {
		d.month = atoi(month)
	}
	return d, d.month > 0
}

// cutDatePart cuts the next run of digits, or of letters.
func cutDatePart(text string) (part, rest string) {
	text = strings.TrimLeft(text, " ,./-年月")
	sameKind := func(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }
	if text != "" && isDigit(text[0]) {
		sameKind = isDigit
	}
	end := 0
	for end < len(text) && sameKind(text[end]) {
		end++
	}
	return text[:end], text[end:]
}

// monthNumber reads an English month, in full or shortened, or gives zero.
func monthNumber(name string) int {
	if len(name) < 3 || isDigit(name[0]) {
		return 0
	}
	for month := time.January; month <= time.December; month++ {
		if full := month.String(); len(name) <= len(full) && strings.EqualFold(name, full[:len(name)]) {
			return int(month)
		}
	}
	return 0
}

// atoi gives zero for what is not a number.
func atoi(digits string) int {
	value, _ := strconv.Atoi(digits)
	return value
}

var clockPattern = regexp.MustCompile(
	`(?i)^(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?[\s\pZ]*([ap]m)?\s*(?:z|utc|gmt)?(?:([+-])([01]\d)(?::?([0-5]\d))?)?$`)

// atClock puts a time of day on a date.
func atClock(date time.Time, clock string) (time.Time, bool) {
	match := clockPattern.FindStringSubmatch(clock)
	if match == nil {
		return date, false
	}
	hour, half := atoi(match[1]), strings.ToLower(match[5])
	if hour > 23 || half != "" && hour > 12 {
		return date, false
	}
	if half != "" {
		hour %= 12
	}
	if half == "pm" {
		hour += 12
	}
	offsetSeconds := 3600*atoi(match[7]) + 60*atoi(match[8])
	if match[6] == "-" {
		offsetSeconds = -offsetSeconds
	}
	nanoseconds := atoi((match[4] + "000000000")[:9])
	return time.Date(date.Year(), date.Month(), date.Day(), hour, atoi(match[2]), atoi(match[3]), nanoseconds,
		time.FixedZone("", offsetSeconds)), true
}
