// Package ownership shares books among replicas through a Kafka consumer group.
//
// A book changes hands only after its holder has let go of it or has dropped out
// of the group, so a rebalance leaves the other books running. The group cannot
// fence a writer: Confirm lets an owner take an epoch that does.
package ownership

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/time/rate"

	"github.com/intraval/intraval/internal/base/cluster"
)

const (
	// defaultSession is the least that Apache Kafka allows, unless it is told otherwise.
	defaultSession = 6 * time.Second
	// heartbeatEvery is also how long news of a rebalance takes to arrive.
	heartbeatEvery = 100 * time.Millisecond
	rejoinAfter    = 200 * time.Millisecond
	// refusedPause keeps a replica that runs alone from filling the brokers' logs.
	refusedPause = 5 * time.Second
)

// Options sets up a Member.
type Options struct {
	Cluster *cluster.Cluster
	Group   string
	// Topic is one that the books are published to. Only members that name the same one share books.
	Topic string
	Books []string
	// Costs, which may be nil, is called at each join for the work that each of Books takes, in any one unit.
	// A book that costs nothing is never moved for balance. A negative figure or NaN means unknown.
	Costs func() []float64
	// Session is how long the group waits for a silent replica, or zero for the default.
	Session time.Duration
	Log     *slog.Logger
	// Changed is called after each change of the share, with whether a rebalance caused it. It must not block.
	Changed func(rebalanced bool)
}

// Share is what the group has given a replica.
type Share struct {
	Books []string
	// Member changes when the replica drops out of the group and joins again.
	// It is empty if the group is closed to the replica, which then runs every book.
	Member string

	generation int32
}

// Member is one replica's part in the group. Its methods may be called from several goroutines.
type Member struct {
	Options

	identity identity
	released chan struct{}

	mutex sync.Mutex
	share *Share // nil before the first
	// leaving are books that are no longer in the share, but may still be running.
	leaving []string
	// offered are the books that the group was last told are held.
	offered     []string
	confirmedAt time.Time
	fault       error // of the last attempt to join or confirm
}

// New returns a member that has yet to Run.
func New(options Options) *Member {
	options.Session = cmp.Or(options.Session, defaultSession)
	return &Member{Options: options, released: make(chan struct{}, 1)}
}

// Run takes part in the group until the context ends, and then leaves it. The
// address is one that this process listens on for as long as it lives, or empty.
func (m *Member) Run(ctx context.Context, address string) error {
	m.identity = newIdentity(address)
	group, err := kafka.NewConsumerGroup(kafka.ConsumerGroupConfig{
		ID: m.Group, Topics: []string{m.Topic}, GroupBalancers: []kafka.GroupBalancer{balancer{m.offer}},
		Brokers: []string{cluster.AnyBroker}, Dialer: m.Cluster.Dialer(m.identity.String()),
		Timeout: m.Cluster.Client.Timeout, SessionTimeout: m.Session, RebalanceTimeout: m.Session,
		HeartbeatInterval: heartbeatEvery, JoinGroupBackoff: rejoinAfter,
	})
	if err != nil {
		return fmt.Errorf("group %s: %w", m.Group, err)
	}
	defer m.leave(group)
	var background sync.WaitGroup
	defer background.Wait()
	background.Go(func() { m.keepConfirming(ctx) })
	rebalanced := make(chan struct{}, 1)
	background.Go(func() { m.watchNeighbours(ctx, rebalanced) })

	complain := rate.Sometimes{Interval: 10 * time.Second}
	var abandoned string
	for {
		share, _ := m.Share()
		joining, joined := context.WithCancel(ctx)
		ghost := abandoned
		background.Go(func() { m.removeGhosts(joining, ghost, share.Member == "") })
		generation, err := group.Next(ctx)
		joined()
		switch {
		case ctx.Err() != nil:
			return nil
		case err == nil:
			notify(rebalanced)
			m.serve(ctx, generation)
		case errors.Is(err, kafka.RebalanceInProgress):
		case share.Member == "" && m.refusal(err) != "":
			m.runAlone(m.explain(err))
			cluster.Pause(ctx, refusedPause)
		default:
			abandoned = share.Member // kafka-go joins under a new ID after any other error
			m.setFault(err)
			// A cluster's first group waits a moment for the topic that holds groups.
			if m.Err() != nil && !errors.Is(err, kafka.GroupCoordinatorNotAvailable) {
				complain.Do(func() { m.Log.Warn("cannot join the group; retrying", "error", m.explain(err)) })
			}
		}
	}
}

func (m *Member) offer() offer {
	o := offer{Books: m.Books}
	if m.Costs != nil {
		for _, cost := range m.Costs() {
			if math.IsNaN(cost) || math.IsInf(cost, 0) {
				cost = -1 // JSON has no word for these
			}
			o.Costs = append(o.Costs, cost)
		}
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	o.Held = m.held()
	if m.share != nil {
		o.Member = m.share.Member
	}
	m.offered = o.Held
	return o
}

func (m *Member) held() []string {
	if m.share == nil {
		return nil
	}
	return slices.Concat(m.share.Books, m.leaving)
}

// serve adopts a generation's share, and returns when the generation ends. It
// ends it as soon as there is a book to pass on.
func (m *Member) serve(ctx context.Context, generation *kafka.Generation) {
	share := Share{Member: generation.MemberID, generation: generation.ID}
	for _, place := range generation.Assignments[m.Topic] {
		if place.ID >= 0 && place.ID < len(m.Books) {
			share.Books = append(share.Books, m.Books[place.ID])
		}
	}
	m.adopt(share)
	m.Log.Info("the group has shared the books out", "group", m.Group, "owned", len(share.Books), "known", len(m.Books))
	m.Changed(true)

	ended := make(chan struct{})
	generation.Start(func(current context.Context) {
		defer close(ended)
		for !m.hasLetGo() {
			select {
			case <-m.released:
			case <-current.Done():
				return
			}
		}
	})
	select {
	case <-ended:
	case <-ctx.Done():
	}
}

func (m *Member) adopt(share Share) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.leaving = slices.DeleteFunc(m.held(), func(book string) bool { return slices.Contains(share.Books, book) })
	m.share, m.confirmedAt, m.fault = &share, time.Now(), nil
}

// hasLetGo reports whether the group believes that a book is held here that no longer is.
func (m *Member) hasLetGo() bool {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	held := m.held()
	return slices.ContainsFunc(m.offered, func(book string) bool { return !slices.Contains(held, book) })
}

// runAlone serves those whose brokers do not let them use the group. Epochs
// still keep order: of two such processes, the later supersedes the earlier.
func (m *Member) runAlone(cause error) {
	if _, known := m.Share(); !known {
		m.Log.Warn("cannot use the group, so this process runs every book and can have no replicas", "error", cause)
		m.adopt(Share{Books: m.Books})
		m.Changed(false)
	}
}

// Share returns the latest share, if there has been one.
func (m *Member) Share() (share Share, known bool) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.share == nil {
		return Share{}, false
	}
	return *m.share, true
}

// ReleaseAllBut lets the group pass on those books that have left the share and are not running.
func (m *Member) ReleaseAllBut(running []string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.leaving = slices.DeleteFunc(m.leaving, func(book string) bool { return !slices.Contains(running, book) })
	notify(m.released)
}

func notify(waiter chan<- struct{}) {
	select {
	case waiter <- struct{}{}:
	default:
	}
}
