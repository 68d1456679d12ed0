package tick

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// The starts of years, in seconds since 1970.
const (
	year1900 = -2_208_988_800
	year1980 = 315_532_800
	year2262 = 9_214_646_400
)

// ParseTime reads a tick's time and returns it in UTC. It takes ISO 8601 and
// FIX timestamps, in UTC unless they give an offset, and seconds, milliseconds,
// microseconds or nanoseconds since 1970, which it tells apart by their size.
func ParseTime(text string) (time.Time, error) {
	text = strings.TrimSpace(text)
	parsed, ok := parseSince1970(text)
	if !ok {
		parsed, ok = parseCalendar(text)
	}
	// Outside these years a time has no form in nanoseconds since 1970.
	if parsed = parsed.UTC(); !ok || parsed.Unix() < year1900 || parsed.Unix() >= year2262 {
		return time.Time{}, fmt.Errorf(
			"the time %s is neither like 2020-03-09T13:31:00Z nor a count of seconds or their thousandths since 1970", excerpt(text))
	}
	return parsed, nil
}

// parseSince1970 reads counts that fall between the years 1980 and 2261. Smaller
// ones are more likely times of day such as 133100250, or dates such as 202003091331.
func parseSince1970(text string) (time.Time, bool) {
	if len(text) > 4 && text[4] == '-' {
		return time.Time{}, false
	}
	if strings.ContainsAny(text, "eE") {
		number, ok := parseDecimal(text)
		if !ok {
			return time.Time{}, false
		}
		text = strconv.FormatFloat(number, 'f', -1, 64)
	}
	wholeText, fraction, _ := strings.Cut(text, ".")
	whole, err := strconv.ParseInt(wholeText, 10, 64)
	if err != nil || whole < year1980 {
		return time.Time{}, false
	}
	unit := int64(time.Second)
	for limit := int64(1e11); unit > 1 && whole >= limit; limit *= 1000 {
		unit /= 1000
	}
	perSecond := int64(time.Second) / unit
	nanoseconds := whole % perSecond * unit
	for i := range len(fraction) {
		if !isDigit(fraction[i]) {
			return time.Time{}, false
		}
		unit /= 10
		nanoseconds += int64(fraction[i]-'0') * unit
	}
	moment := time.Unix(whole/perSecond, nanoseconds)
	return moment, moment.Unix() >= year1980 && moment.Unix() < year2262
}

// Named zones other than UTC are left out: their abbreviations are ambiguous.
var calendarLayouts = []string{
	"2006-01-02T15:04:05",
	"2006-01-02T15:04:05Z07:00",
	"2006-01-02T15:04:05Z0700",
	"2006-01-02T15:04:05Z07",
	"2006-01-02T15:04:05 Z07:00",
	"2006-01-02T15:04:05 Z0700",
	"2006-01-02T15:04",
	"2006-01-02T15:04Z07:00",
	"2006-01-02T15:04Z0700",
	"20060102T150405",
	"20060102T150405Z0700",
	"20060102-15:04:05",
	"20060102150405",
	"200601021504",
}

func parseCalendar(text string) (time.Time, bool) {
	const dateBytes = len(time.DateOnly)
	if len(text) > dateBytes && text[dateBytes] == 'T' {
		if parsed, err := time.Parse(time.RFC3339, text); err == nil {
			return parsed, true
		}
	}
	text = strings.ToUpper(text)
	text = strings.TrimSpace(strings.TrimSuffix(strings.TrimSuffix(text, "UTC"), "GMT"))
	if len(text) > dateBytes && text[dateBytes] == ' ' {
		text = text[:dateBytes] + "T" + text[dateBytes+1:]
	}
	for _, layout := range calendarLayouts {
		if parsed, err := time.Parse(layout, text); err == nil {
			return parsed, true
		}
	}
	return time.Time{}, false
}
