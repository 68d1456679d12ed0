package tickfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/internal/market/tick"
)

const (
	latestYear   = 2068 // of two digits, as in POSIX
	passTimeZone = "say which zone the times are in, as with --time-zone America/New_York"
)

// clock reads the times of a table's rows.
type clock struct {
	time, date, zone int // with both a date and a time, the time may be one of day
	unread           []int

	flagZone   *time.Location
	headerZone string // as the header names it, known or not
	checked    bool   // that no unread column has the time of day
	postponed  []postponed
}

// stamp is a row's time. With digits such as 093500, it is only the day so far,
// since it takes the whole column to tell what they mean.
type stamp struct {
	moment time.Time
	digits string
	zone   *time.Location
}

type postponed struct {
	stamp
	tick int
}

var (
	// qualifiedName matches "Time (ET)", "timestamp_ms" and "Local time".
	qualifiedName = regexp.MustCompile(
		`(?i)^(date[ _/]?time|time[ _]?stamp|time|ts|date)(?:\s*[(\[](.+)[)\]]|[\s_-]+([a-z]{1,4}|local|\w+/\w+|(?:utc|gmt)[+-][\d:]+))$` +
			`|^(local|exchange|utc|gmt|[ecmp][sd]?t)[ _](date[ _]?time|time[ _]?stamp|time|date)$`)
	zoneInTitle  = regexp.MustCompile(`(?i)\b(?:time ?zone\b\W*?[:=\s]\s*|times (?:are )?in\s+)(.*\S)`)
	speaksOfTime = regexp.MustCompile(`(?i)time|hour|minute|hhmm`)
	clockDigits  = regexp.MustCompile(`^(\d{1,9}|(\d{6}|9\d{4})\.\d{1,9})$`)
	cellBreak    = regexp.MustCompile(`["\r\n,;\t|]`)
)

// qualified splits a column's name into a usual name and what is said beside it.
func qualified(name string) (usual, qualifier string) {
	match := qualifiedName.FindStringSubmatch(name)
	if match == nil || isNamed(name, slices.Concat(zoneNames, []string{"datetime", "timestamp", "time_period"})) {
		return name, ""
	}
	return match[1] + match[5], strings.TrimSpace(match[2] + match[3] + match[4])
}

// zonedNames lists the likes of "Time (ET)" at a file's start, since a header may have no other usual name.
func zonedNames(start string) (names []string) {
	for _, cell := range cellBreak.Split(start, -1) {
		if _, qualifier := qualified(cell); qualifier != "" {
			names = append(names, cell)
		}
	}
	return names
}

func (h *header) findClock() *clock {
	c := &clock{zone: h.find(zoneNames...)}
	c.flagZone, _ = tick.Zone(h.TimeZone) // nil without the flag
	for _, line := range h.reader.Preamble {
		if match := zoneInTitle.FindStringSubmatch(strings.Join(line, " ")); match != nil {
			c.headerZone = match[1]
		}
	}
	find := func(names []string) int {
		column := h.find(names...)
		if column == table.Absent {
			column = slices.IndexFunc(h.reader.Header, func(name string) bool { usual, _ := qualified(name); return isNamed(usual, names) })
		}
		if column != table.Absent {
			_, qualifier := qualified(h.name(column))
			c.headerZone = cmp.Or(qualifier, c.headerZone)
		}
		return column
	}
	c.date = find(dateNames)
	if c.time = find(timeNames); c.time == table.Absent {
		c.time, c.date = c.date, table.Absent
	}
	// Pandas and R write their index first, under no name or the name of something else.
	_, err := strconv.ParseFloat(h.reader.Text(0), 64)
	if c.time == table.Absent && (h.owners != nil || err != nil && isNamed(h.name(0), []string{"", "index"})) {
		c.time = 0
	}
	if index := slices.Index(h.reader.Header, table.PandasIndex); c.time == table.Absent && index >= 0 {
		if _, err := strconv.ParseFloat(h.reader.Text(index), 64); err != nil {
			c.time = index
		}
	}
	if c.time == table.Absent {
		h.fail("the header has no column time")
	}
	return c
}

// read marks the row as bad if its time is. An error is the whole table's.
func (c *clock) read(reader *table.Reader) (stamp, error) {
	s := c.readAsUTC(reader)
	if reader.Fault() != nil {
		return s, nil
	}
	if err := c.checkUnread(reader, s); err != nil {
		return s, err
	}
	name := cmp.Or(reader.Text(c.zone), c.headerZone)
	if c.flagZone == nil && name == "" || s.digits == "" && !tick.NeedsZone(reader.Text(c.time)) {
		return s, nil
	}
	zone, err := tick.Zone(name)
	switch {
	case err != nil && c.flagZone == nil:
		return s, reader.HeaderError(c.time, "%v: %s", err, passTimeZone)
	case err != nil:
		zone = c.flagZone
	case c.flagZone != nil && !sameOffset(s.moment, zone, c.flagZone):
		return s, reader.HeaderError(c.time, "the file's times are in %s, but --time-zone says %s", zone, c.flagZone)
	}
	if s.zone = zone; s.digits == "" {
		if s.moment, err = tick.InZone(s.moment, zone); err != nil {
			reader.Fail(c.time, "%v", err)
		}
	}
	return s, nil
}

func sameOffset(at time.Time, one, other *time.Location) bool {
	_, first := at.In(one).Zone()
	_, second := at.In(other).Zone()
	return first == second
}

func (c *clock) readAsUTC(reader *table.Reader) stamp {
	cell := reader.Text(c.time)
	moment, err := tick.ParseTime(cell)
	if c.date != table.Absent {
		day := c.readDay(reader)
		if sinceMidnight, ok := reader.Clock(c.time); ok {
			if own := reader.Time(c.date); !own.Equal(day) && !own.Equal(day.Add(sinceMidnight)) {
				reader.Fail(c.date, "it has a time of day or an offset of its own, which the column beside it contradicts")
			}
			return stamp{moment: day.Add(sinceMidnight)}
		}
		const anyZone = 48 * time.Hour
		if clockDigits.MatchString(cell) && (err != nil || moment.Sub(day).Abs() > anyZone) && !day.IsZero() {
			return stamp{moment: day, digits: strings.Clone(cell)}
		}
	}
	if err == nil {
		return stamp{moment: moment}
	}
	moment = reader.Time(c.time)
	if clockDigits.MatchString(cell) && len(cell) != len("20200309") && (cell[0] == '0' || moment.Year() > latestYear) {
		reader.Fail(c.time, "%s seems to be a time of day, which needs a column date beside it", table.Quote(cell))
	}
	return stamp{moment: moment}
}

// readDay reads the date only if the time is too short to have one, so that a date that is not needed does no harm.
func (c *clock) readDay(reader *table.Reader) time.Time {
	if _, isClock := reader.Clock(c.time); !isClock && !clockDigits.MatchString(reader.Text(c.time)) {
		return time.Time{}
	}
	return reader.Date(c.date, latestYear)
}

// checkUnread refuses a table whose days would collapse to midnight because the time of day is under an unknown name.
func (c *clock) checkUnread(reader *table.Reader, first stamp) error {
	if c.checked || c.date != table.Absent {
		return nil
	}
	c.checked = true
	if !first.moment.Truncate(24 * time.Hour).Equal(first.moment) {
		return nil
	}
	for _, column := range c.unread {
		cell := reader.Text(column)
		_, isClock := reader.Clock(column)
		if isClock && strings.Contains(cell, ":") || looksNumeric(cell) && speaksOfTime.MatchString(reader.Header[column]) {
			return reader.HeaderError(column, "it seems to hold the times of day: name it time and the days' column date, "+
				"or take it out; if the times are not in UTC, %s", passTimeZone)
		}
	}
	return nil
}

func (c *clock) postpone(s stamp, tick int) {
	if s.digits != "" {
		c.postponed = append(c.postponed, postponed{s, tick})
	}
}

// settleDigits reads times of day as HHMM, HHMMSS or HHMMSSmmm, whichever the
// widest of them is, since spreadsheets take leading zeros off.
func (c *clock) settleDigits(file string, reader *table.Reader, ticks []Tick) error {
	var widest string
	for _, p := range c.postponed {
		if whole, _, _ := strings.Cut(p.digits, "."); len(whole) > len(widest) || len(whole) == len(widest) && whole > widest {
			widest = whole
		}
	}
	width, countPerDay := 4, 24*60
	if len(widest) > 6 {
		width, countPerDay = 9, 24*60*60*1000
	} else if len(widest) > 4 {
		width, countPerDay = 6, 24*60*60
	}
	largest, _ := strconv.Atoi(widest)
	certain := largest == 0 || largest >= countPerDay ||
		slices.ContainsFunc(c.postponed, func(p postponed) bool { return len(p.digits) >= width && p.digits[0] == '0' })
	for _, p := range c.postponed {
		moment, err := p.atDigits(width)
		if err == nil && !certain {
			err = errors.New("it may as well be a count since midnight")
		}
		if err != nil {
			return &table.Error{File: file, Line: ticks[p.tick].Line, Column: reader.Header[c.time],
				Cause: fmt.Sprintf("%s is no certain time of day, for %v: write the times like 09:35:00", table.Quote(p.digits), err)}
		}
		ticks[p.tick].Time = moment
	}
	return nil
}

func (s stamp) atDigits(width int) (time.Time, error) {
	whole, fraction, _ := strings.Cut(s.digits, ".")
	digits := (strings.Repeat("0", width-len(whole)) + whole + "00")[:max(width, 6)]
	parsed, err := time.Parse("150405", digits[:6]+"."+(digits[6:] + fraction + "000000000")[:9])
	if err != nil {
		return time.Time{}, errors.New("it is not hours, minutes and seconds")
	}
	moment := s.moment.Add(parsed.Sub(time.Date(0, time.January, 1, 0, 0, 0, 0, time.UTC)))
	if s.zone == nil {
		return moment, nil
	}
	return tick.InZone(moment, s.zone)
}
