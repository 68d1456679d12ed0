package service

import (
	"testing"
	"time"

	"github.com/intraval/intraval/producer"
)

func TestMessagesSayWhenTheGroupHasNotConfirmedTheirOwner(t *testing.T) {
	t.Parallel()
	var sent *producer.Deltas
	f := newFixture(t, startBroker(t), tinyBook(t)).warm().deltasOnly()
	defer f.cluster.Close()
	defer f.flush()
	f.Observe = func(message any, _ time.Time) {
		if d, isDeltas := message.(*producer.Deltas); isDeltas {
			sent = d
		}
	}
	f.runners[0].step(t.Context()) // the service has joined no group
	if sent == nil || !warns(sent.Header, warningOwnershipUnconfirmed) {
		t.Errorf("the deltas are %+v", sent)
	}
}
