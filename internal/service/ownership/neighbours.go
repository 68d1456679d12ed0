package ownership

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/intraval/intraval/internal/base/cluster"
)

// knockEvery is how long the end of another replica on this host may go unnoticed.
const knockEvery = 200 * time.Millisecond

// watchNeighbours removes the members on this host as soon as their processes end, which
// spares their books the wait for a session. It looks for new ones after each rebalance.
func (m *Member) watchNeighbours(ctx context.Context, rebalanced <-chan struct{}) {
	var watchers sync.WaitGroup
	defer watchers.Wait()
	stops := map[string]context.CancelFunc{} // by member
	for {
		select {
		case <-ctx.Done():
			return
		case <-rebalanced:
		}
		before := stops
		stops = map[string]context.CancelFunc{}
		for _, member := range m.members(ctx) {
			id := member.MemberID
			if stop, isWatched := before[id]; isWatched {
				stops[id] = stop
				delete(before, id)
			} else if address, ok := m.identity.neighbour(member.ClientID); ok {
				watching, stop := context.WithCancel(ctx)
				stops[id] = stop
				watchers.Go(func() {
					if awaitEnd(watching, address) {
						m.remove(watching, id)
					}
				})
			}
		}
		for _, stop := range before {
			stop()
		}
	}
}

// neighbour returns the address of another process on this host. Whatever a client
// calls itself, the address is this machine's: loopback, or the one that we listen on.
func (i identity) neighbour(clientID string) (address string, ok bool) {
	address, ok = i.addressOf(clientID)
	theirs, err := netip.ParseAddrPort(address)
	if !ok || err != nil || address == i.address {
		return "", false
	}
	ours, _ := netip.ParseAddrPort(i.address) // without one, nothing equals it
	return address, theirs.Addr().IsLoopback() || theirs.Addr().IsUnspecified() || theirs.Addr() == ours.Addr()
}

// awaitEnd reports whether an address that took connections has come to refuse them, as a paused process's
// does not. One that never took any proves nothing: it may be on another machine of the same name.
// Trying to listen on it instead could keep it from a process that is starting.
func awaitEnd(ctx context.Context, address string) bool {
	dialer := net.Dialer{Timeout: time.Second}
	for wasOpen := false; ; wasOpen = true {
		connection, err := dialer.DialContext(ctx, "tcp", address)
		switch {
		case err == nil:
			_ = connection.Close()
		case !wasOpen:
			return false
		case errors.Is(err, syscall.ECONNREFUSED):
			return true
		}
		if !cluster.Pause(ctx, knockEvery) {
			return false
		}
	}
}
