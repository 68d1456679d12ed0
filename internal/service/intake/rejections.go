package intake

import (
	"fmt"
	"slices"
	"strings"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/internal/market/screen"
)

// maxReasons is how many of one record's faults its copy spells out.
const maxReasons = 5

// rejection is a record with the faults of its ticks.
type rejection struct {
	record  *kafka.Message
	reasons []string
}

// reject notes a tick for the rejected topic, unless another book has.
func (in *reader) reject(tick origin, outcome screen.Outcome, reason string) {
	if !in.ledger.firstRejection(tick) {
		return
	}
	if outcome == screen.Unconfirmed { // it has been counted as held
		in.ticks[outcome].Inc()
	}
	at := origin{record: tick.record}.place()
	i, noted := in.rejectionAt[at]
	if !noted {
		i, in.rejectionAt[at] = len(in.rejections), len(in.rejections)
		in.rejections = append(in.rejections, rejection{record: tick.record})
	}
	in.rejections[i].reasons = append(in.rejections[i].reasons, reason)
}

// sendRejections copies each record once, however many of its ticks are at fault.
func (in *reader) sendRejections() {
	for _, r := range in.rejections {
		reason := strings.Join(r.reasons[:min(len(r.reasons), maxReasons)], "; ")
		if more := len(r.reasons) - maxReasons; more > 0 {
			reason += fmt.Sprintf("; and %d more of its ticks", more)
		}
		in.logRejection.Do(func() {
			in.log.Warn("rejected a tick", "topic", r.record.Topic, "partition", r.record.Partition, "offset", r.record.Offset, "reason", reason)
		})
		if !in.Reject(*r.record, reason) {
			in.Monitor.RejectedLost.Inc()
			in.logLoss.Do(func() { in.log.Warn("too many rejected ticks are waiting; some will not reach their topic") })
		}
	}
	in.rejections = slices.Delete(in.rejections, 0, len(in.rejections))
	clear(in.rejectionAt)
}
