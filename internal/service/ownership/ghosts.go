package ownership

import (
	"context"
	"crypto/rand"
	"net"
	"os"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/describegroups"
	"github.com/segmentio/kafka-go/protocol/leavegroup"

	"github.com/intraval/intraval/internal/base/cluster"
)

// leaveLimit bounds each of the two ways to leave the group.
const leaveLimit = 500 * time.Millisecond

// identity is a process's client ID in the group, which the brokers show at any
// stage of a rebalance.
type identity struct{ host, address, run string }

func newIdentity(address string) identity {
	host, _ := os.Hostname() // without one, no predecessor is recognised
	return identity{host, address, rand.Text()[:8]}
}

func (i identity) String() string {
	return strings.Join([]string{"intraval", i.host, i.address, i.run}, "/")
}

// addressOf returns where a client listens, if it says that it is another process of this host.
func (i identity) addressOf(clientID string) (address string, ok bool) {
	parts := strings.Split(clientID, "/")
	if len(parts) != 4 || i.host == "" || parts[1] != i.host || parts[2] == "" || parts[3] == i.run {
		return "", false
	}
	return parts[2], true
}

// outlives reports whether a client was a process of this host that has ended.
// A live one, even if paused, would still have its address.
func (i identity) outlives(clientID string) bool {
	address, ok := i.addressOf(clientID)
	if !ok || address == i.address {
		return ok
	}
	listener, err := net.Listen("tcp", address)
	return err == nil && listener.Close() == nil
}

// removeGhosts spares a join from waiting out the sessions of members that will
// never answer: an ID that this process abandoned, and at its start the
// processes that it outlives. A mistake costs a rebalance, and no order.
func (m *Member) removeGhosts(ctx context.Context, abandoned string, starting bool) {
	if abandoned == "" && !starting {
		return
	}
	for tries := 0; cluster.Pause(ctx, cluster.Backoff(tries/2)); tries++ {
		var ghosts []string
		hasArrived := false
		for _, member := range m.members(ctx) {
			if member.MemberID == abandoned || starting && m.identity.outlives(member.ClientID) {
				ghosts = append(ghosts, member.MemberID)
			} else if m.isOwn(member) {
				hasArrived = true
			}
		}
		// Any sooner, the books could go elsewhere, or the group could empty and delay its next start.
		if hasArrived {
			m.remove(ctx, ghosts...)
		}
	}
}

func (m *Member) isOwn(member describegroups.ResponseGroupMember) bool {
	return member.ClientID == m.identity.String()
}

// members returns none if the group cannot be described.
func (m *Member) members(ctx context.Context) []describegroups.ResponseGroupMember {
	answer, err := m.ask(ctx, &describegroups.Request{Groups: []string{m.Group}})
	if err != nil || len(answer.(*describegroups.Response).Groups) == 0 {
		return nil
	}
	return answer.(*describegroups.Response).Groups[0].Members
}

func (m *Member) remove(ctx context.Context, members ...string) {
	for _, id := range members {
		// If this fails, the member's session ends it.
		_, err := m.ask(ctx, &leavegroup.Request{GroupID: m.Group, Members: []leavegroup.RequestMember{{MemberID: id}}})
		m.Log.Debug("asked the group to remove a member", "member", id, "error", err)
	}
}

// leave does not wait for kafka-go, which cannot be interrupted while it joins or dials.
func (m *Member) leave(group *kafka.ConsumerGroup) {
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		_ = group.Close() // it hides a failure to leave, so the members are checked below
	}()
	select {
	case <-closed:
	case <-time.After(leaveLimit):
	}
	ctx, cancel := context.WithTimeout(context.Background(), leaveLimit)
	defer cancel()
	for _, member := range m.members(ctx) {
		if m.isOwn(member) {
			m.remove(ctx, member.MemberID)
		}
	}
}
