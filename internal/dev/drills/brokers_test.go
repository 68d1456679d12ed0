//go:build integration && unix

package drills

import (
	"net"
	"testing"

	"github.com/twmb/franz-go/pkg/kadm"
)

// The tests that disturb the cluster which all share do not run in parallel.

func TestBrokersAreKilledAndRestarted(t *testing.T) {
	t.Cleanup(func() { must(t, brokers.startAll()) })
	r := newRig(t)
	stopFeed := r.flow()
	s := r.start()
	r.awaitFigures()
	await(t, "readiness", s.isReady)

	epoch := r.current(deltas).Epoch
	brokers.killAll()
	await(t, "readiness to fail", func() bool { return !s.isReady() })
	if isAlive, why := s.get("/healthz"); !isAlive {
		t.Errorf("liveness depends on the brokers: %s", why)
	}
	must(t, brokers.startAll())
	stopFeed()
	r.awaitFigures()
	await(t, "readiness", s.isReady)
	if now := r.current(deltas).Epoch; now != epoch {
		t.Errorf("the epoch went from %d to %d with no other owner", epoch, now)
	}
	r.audit()
}

func TestLeadersMove(t *testing.T) {
	if *brokerCount < 3 {
		t.Skip("it needs three brokers")
	}
	t.Cleanup(func() { must(t, brokers.startAll()) })
	r := newRig(t)
	stopFeed := r.flow()
	s := r.start()
	r.awaitFigures()

	// First the leaders hand over, and then they die. Broker 1 is the controller, and is spared.
	for _, replicas := range [][]int32{{2, 1, 3}, {3, 2, 1}} {
		r.moveLeaders(replicas)
		r.awaitFigures()
	}
	brokers.processes[2].kill()
	r.send(r.writer, r.next(1)...)
	r.awaitFigures()
	s.awaitCheckpoints(s.metric("intraval_checkpoints_total") + 1)
	stopFeed()
	r.awaitFigures()
	await(t, "readiness", s.isReady)
	r.audit()
}

// moveLeaders makes the first of the replicas lead every topic of the rig.
func (r *rig) moveLeaders(replicas []int32) {
	var assignments kadm.AlterPartitionAssignmentsReq
	var partitions kadm.TopicsSet
	for _, use := range []string{ticks, liabilities, deltas, scr, state} {
		assignments.Assign(r.topic(use), 0, replicas)
		partitions.Add(r.topic(use), 0)
	}
	ctx := r.t.Context()
	await(r.t, "the leaders to move", func() bool {
		// Either fails while a replica catches up; the outcome is checked below.
		_, _ = brokers.admin.AlterPartitionAssignments(ctx, assignments)
		_, _ = brokers.admin.ElectLeaders(ctx, kadm.ElectPreferredReplica, partitions)
		topics, err := brokers.admin.ListTopics(ctx, partitions.Topics()...)
		hasMoved := err == nil && topics.Error() == nil
		topics.EachPartition(func(p kadm.PartitionDetail) {
			hasMoved = hasMoved && p.Leader == replicas[0] && len(p.ISR) == len(replicas)
		})
		return hasMoved
	})
}

func TestTheOnlyListedBrokerLeaves(t *testing.T) {
	if *brokerCount < 3 {
		t.Skip("it needs three brokers")
	}
	t.Cleanup(func() { must(t, brokers.startAll()) })
	r := newRig(t)
	stopFeed := r.flow()
	s := r.start("INTRAVAL_BROKERS=" + brokers.addresses(0)[2])
	r.awaitFigures()
	r.moveLeaders([]int32{3, 2, 1})
	brokers.processes[2].kill()
	r.send(r.writer, r.next(1)...)
	stopFeed()
	r.awaitFigures()
	await(t, "readiness", s.isReady)
	r.audit()
}

func TestASilentAddressIsListedFirst(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", loopback(0)) // the system accepts connections for it
	must(t, err)
	defer silent.Close()
	r := newRig(t)
	r.send(r.writer, r.next(1)...)
	s := r.start("INTRAVAL_BROKERS=" + silent.Addr().String() + "," + brokers.addresses(0)[0])
	r.awaitFigures()
	s.awaitLog("the group has shared the books out")
}
