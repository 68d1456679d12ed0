package ownership

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/heartbeat"

	"github.com/intraval/intraval/internal/base/cluster"
)

const confirmEvery = time.Second

// ErrNotOwner is the error for a book that is not in the replica's share.
var ErrNotOwner = errors.New("the group has not given the book to this replica")

// Confirm asks the group whether a book is this replica's now. If it is, no
// successor has been named before the call. It returns the share's Member.
func (m *Member) Confirm(ctx context.Context, book string) (member string, err error) {
	// A newer generation may be on its way here, which is no fault.
	for tries := 0; ; tries++ {
		share, _ := m.Share()
		switch {
		case !slices.Contains(share.Books, book):
			return "", ErrNotOwner
		case share.Member == "":
			return "", nil
		}
		err := m.heartbeat(ctx, share)
		if err == nil {
			return share.Member, nil
		}
		if !errors.Is(err, kafka.IllegalGeneration) || tries == 5 || !cluster.Pause(ctx, cluster.Backoff(tries)) {
			return "", m.explain(err)
		}
	}
}

// keepConfirming has heartbeats of its own, because kafka-go does not say how
// its went, and sends none while it waits for a rebalance.
func (m *Member) keepConfirming(ctx context.Context) {
	for cluster.Pause(ctx, confirmEvery) {
		if share, _ := m.Share(); share.Member != "" {
			if err := m.heartbeat(ctx, share); err != nil {
				m.setFault(err)
			}
		}
	}
}

// routedHeartbeat goes to the group's coordinator. kafka-go's own goes to any broker.
type routedHeartbeat heartbeat.Request

func (*routedHeartbeat) ApiKey() protocol.ApiKey { return protocol.Heartbeat } //nolint:revive // kafka-go spells it so
func (h *routedHeartbeat) Group() string         { return h.GroupID }

// heartbeat succeeds if the share's generation is still the latest.
func (m *Member) heartbeat(ctx context.Context, share Share) error {
	sent := time.Now()
	answer, err := m.ask(ctx, &routedHeartbeat{GroupID: m.Group, GenerationID: share.generation, MemberID: share.Member})
	if err != nil {
		return err
	}
	// kafka-go reads the answer's two fields in the wrong order, which leaves
	// the code in the low half of the throttle time.
	response := answer.(*heartbeat.Response)
	if code := kafka.Error(cmp.Or(response.ErrorCode, int16(response.ThrottleTimeMs))); code != 0 && code != kafka.RebalanceInProgress {
		return code
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if sent.After(m.confirmedAt) {
		m.confirmedAt, m.fault = sent, nil
	}
	return nil
}

func (m *Member) ask(ctx context.Context, request kafka.Request) (kafka.Response, error) {
	ctx, cancel := context.WithTimeout(ctx, m.Cluster.Client.Timeout)
	defer cancel()
	client := m.Cluster.Client
	return client.Transport.RoundTrip(ctx, client.Addr, request)
}

func (m *Member) setFault(err error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.fault = err
}

// Err says why the share cannot be relied on: there is none yet, or the group
// has not answered for so long that it may have given the books to others.
func (m *Member) Err() error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	switch {
	case m.share != nil && (m.share.Member == "" || time.Since(m.confirmedAt) < m.Session):
		return nil
	case m.fault != nil:
		return m.explain(m.fault)
	case m.share == nil:
		return fmt.Errorf("joining group %s", m.Group)
	}
	return fmt.Errorf("group %s has not been heard from for over %s", m.Group, m.Session)
}

func (m *Member) explain(err error) error {
	if cause := m.refusal(err); cause != "" {
		return fmt.Errorf("group %s (INTRAVAL_GROUP): %s: %w", m.Group, cause, err)
	}
	return fmt.Errorf("group %s: %w", m.Group, err)
}

// refusal names the setting behind an error that waiting will not mend. It is empty for any other.
func (m *Member) refusal(err error) string {
	switch {
	case errors.Is(err, kafka.GroupAuthorizationFailed):
		return "no ACL allows this user to Read it"
	case errors.Is(err, kafka.TopicAuthorizationFailed):
		return "a deployment with other topics has the same group"
	case errors.Is(err, kafka.InconsistentGroupProtocol):
		return "another application uses it"
	case errors.Is(err, kafka.InvalidSessionTimeout):
		return fmt.Sprintf("the brokers' group.min.session.timeout.ms or its maximum forbids a session of %s (INTRAVAL_SESSION_TIMEOUT)", m.Session)
	}
	return ""
}
