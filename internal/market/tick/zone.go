package tick

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // the image has no zone files
)

// zoneAliases has only the short names that mean one thing. EST and CET are
// missing because people write them for summer time too.
var zoneAliases = map[string]string{
	"UTC": "UTC", "GMT": "UTC", "Z": "UTC",
	"ET": "America/New_York", "CT": "America/Chicago", "PT": "America/Los_Angeles",
	"JST": "Asia/Tokyo", "HKT": "Asia/Hong_Kong", "SGT": "Asia/Singapore",
}

var (
	zoneOffset = regexp.MustCompile(`^(?i:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?$`)
	zoneRegion = regexp.MustCompile(`^[A-Z][A-Za-z]+(/[A-Z][\w+-]+){1,2}$`)
	ownZone    = regexp.MustCompile(`(?i)(\d:\d\d|T\d{6}).*(z|utc|gmt|[+-]\d\d(:?\d\d)?)$`)

	loadedZones sync.Map // by name, since loading one reads a file
)

// Zone finds a time zone by a name such as America/New_York, ET or UTC+1.
func Zone(name string) (*time.Location, error) {
	if full, ok := zoneAliases[strings.ToUpper(name)]; ok {
		name = full
	}
	if zone, ok := loadedZones.Load(name); ok {
		return zone.(*time.Location), nil
	}
	if match := zoneOffset.FindStringSubmatch(name); match != nil {
		hours, _ := strconv.Atoi(match[1] + match[2])
		minutes, _ := strconv.Atoi(match[1] + "0" + match[3])
		return time.FixedZone(name, 3600*hours+60*minutes), nil
	}
	if name == "UTC" || zoneRegion.MatchString(name) {
		if zone, err := time.LoadLocation(name); err == nil {
			loadedZones.Store(name, zone)
			return zone, nil
		}
	}
	return nil, fmt.Errorf("%s is no certain time zone, as America/New_York and UTC-5 are", excerpt(name))
}

// NeedsZone reports whether a time is written as a clock on the wall shows it:
// without an offset, and not as a count since 1970.
func NeedsZone(text string) bool {
	_, isCount := parseSince1970(text)
	return !isCount && !ownZone.MatchString(text)
}

// InZone returns, in UTC, the moment at which a zone's clocks showed a time that was read as UTC.
func InZone(wall time.Time, zone *time.Location) (time.Time, error) {
	// Package time would pick a moment for the hour that is skipped or repeated.
	var found time.Time
	for _, probe := range [...]time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := wall.Add(probe).In(zone).Zone()
		moment := wall.Add(-time.Duration(offset) * time.Second)
		if _, then := moment.In(zone).Zone(); then != offset {
			continue
		}
		if !found.IsZero() && !found.Equal(moment) {
			return time.Time{}, fmt.Errorf("%s came twice in %s, as the clocks went back: give the time an offset", wall.Format(time.DateTime), zone)
		}
		found = moment
	}
	if found.IsZero() {
		return found, fmt.Errorf("%s never came in %s, as the clocks went forward", wall.Format(time.DateTime), zone)
	}
	return found, nil
}
