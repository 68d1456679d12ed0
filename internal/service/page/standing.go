package page

import (
	"slices"
	"time"

	"github.com/intraval/intraval/producer"
)

// statusStarting is the status of a book that has no messages yet.
const statusStarting producer.Status = "starting"

// warningExpired is the code for messages that have passed their valid_until.
const warningExpired = "expired"

// standing says how far some messages can be trusted together, at the time of a request.
type standing struct {
	Status     producer.Status    `json:"status"`
	Warnings   []producer.Warning `json:"warnings"`
	MarketTime time.Time          `json:"market_time,omitzero"`
	ValidUntil time.Time          `json:"valid_until,omitzero"`
}

var bestToWorst = []producer.Status{statusStarting, producer.StatusOK, producer.StatusDegraded, producer.StatusStale}

func standingOf(headers ...*producer.Header) standing {
	s := standing{Status: statusStarting, Warnings: []producer.Warning{}}
	for i, h := range headers {
		if slices.Index(bestToWorst, h.Status) > slices.Index(bestToWorst, s.Status) {
			s.Status = h.Status
		}
		for _, warning := range h.Warnings {
			if !slices.Contains(s.Warnings, warning) {
				s.Warnings = append(s.Warnings, warning)
			}
		}
		if i == 0 || h.MarketTime.After(s.MarketTime) {
			s.MarketTime = h.MarketTime
		}
		if i == 0 || h.ValidUntil.Before(s.ValidUntil) {
			s.ValidUntil = h.ValidUntil
		}
	}
	if len(headers) > 0 && time.Now().After(s.ValidUntil) {
		s.Status = producer.StatusStale
		s.Warnings = append(s.Warnings, producer.Warning{
			Code: warningExpired, Message: "some figures were valid until " + clock(s.ValidUntil) + ", and none have followed",
		})
	}
	return s
}

// ValidMs is the time left until ValidUntil. A browser counts it down, so its own clock may be wrong.
func (s standing) ValidMs() int64 { return time.Until(s.ValidUntil).Milliseconds() }
