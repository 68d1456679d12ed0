package ownership

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/dev/kafkatest"
)

func join(t *testing.T, broker *kafkatest.Broker) (m *Member, leave func()) {
	return joinAt(t, broker, "")
}

func joinAt(t *testing.T, broker *kafkatest.Broker, address string) (m *Member, leave func()) {
	connection := cluster.New([]string{broker.Addr()})
	t.Cleanup(connection.Close)
	m = New(Options{
		Cluster: connection, Group: "group", Topic: kafkatest.TicksTopic, Books: []string{"a", "b"},
		Log: slog.New(slog.DiscardHandler), Changed: func(bool) {},
	})
	return m, kafkatest.Background(t, func(ctx context.Context) {
		if err := m.Run(ctx, address); err != nil {
			t.Error(err)
		}
	})
}

func awaitBooks(t *testing.T, m *Member, books ...string) (share Share) {
	t.Helper()
	kafkatest.Await(t, "a share", func() (known bool) {
		share, known = m.Share()
		return known && slices.Equal(share.Books, books)
	})
	return share
}

func TestABookPassesOnOnlyOnceItIsReleased(t *testing.T) {
	t.Parallel()
	broker := kafkatest.Start(t)
	first, leave := join(t, broker)
	awaitBooks(t, first, "a", "b")
	second, _ := join(t, broker)
	awaitBooks(t, first, "b")
	awaitBooks(t, second)
	for _, m := range []*Member{first, second} {
		if _, err := m.Confirm(t.Context(), "a"); !errors.Is(err, ErrNotOwner) {
			t.Errorf("a book between owners is confirmed with %v", err)
		}
	}
	first.ReleaseAllBut([]string{"b"})
	share := awaitBooks(t, second, "a")
	if member, err := second.Confirm(t.Context(), "a"); err != nil || member != share.Member {
		t.Errorf("the new owner is confirmed as %q with %v", member, err)
	}

	// It still believes in its share, as one that wakes from a pause does.
	leave()
	awaitBooks(t, second, "a", "b")
	if _, err := first.Confirm(t.Context(), "b"); err == nil {
		t.Error("a replica outside the group is confirmed")
	}
	first.confirmedAt = first.confirmedAt.Add(-first.Session)
	if first.Err() == nil || second.Err() != nil {
		t.Errorf("a session later it says %v, and the member %v", first.Err(), second.Err())
	}
}

func TestOnlyAnEndedProcessOfThisHostIsAGhost(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	self, neighbour := identity{"host", "[::]:8080", "new"}, identity{"host", listener.Addr().String(), "old"}.String()
	for client, want := range map[string]bool{
		self.String(): false, neighbour: false, "intraval": false,
		"intraval/host/[::]:8080/old": true, "intraval/elsewhere/[::]:8080/old": false,
	} {
		if self.outlives(client) != want {
			t.Errorf("%s: want %v", client, want)
		}
	}
	if listener.Close() != nil || !self.outlives(neighbour) {
		t.Error("a neighbour that has given up its address counts as alive")
	}
}

func TestASurvivorRemovesANeighbourWhoseAddressCloses(t *testing.T) {
	t.Parallel()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil || listener.SetDeadline(time.Now().Add(time.Minute)) != nil {
		t.Fatal(err)
	}
	broker := kafkatest.Start(t)
	survivor, _ := join(t, broker)
	awaitBooks(t, survivor, "a", "b")
	// It goes on sending heartbeats, so no session can be what removes it.
	neighbour, _ := joinAt(t, broker, listener.Addr().String())
	before := awaitBooks(t, neighbour)
	for range 2 {
		knock, err := listener.Accept()
		if err != nil {
			t.Fatal(err)
		}
		_ = knock.Close()
	}
	if now, _ := neighbour.Share(); now.Member != before.Member {
		t.Error("a live neighbour was removed")
	}
	_ = listener.Close()
	kafkatest.Await(t, "the removal", func() bool {
		now, _ := neighbour.Share()
		return now.Member != before.Member
	})
	if awaitEnd(t.Context(), listener.Addr().String()) {
		t.Error("an address that was never seen open counts as a process's end")
	}
}

func TestOnlyThisMachinesAddressesAreWatched(t *testing.T) {
	self := identity{"host", "192.0.2.1:80", "self"}
	for other, want := range map[identity]bool{
		{"host", "192.0.2.1:81", "run"}: true, {"host", "127.0.0.1:80", "run"}: true, {"host", "[::]:81", "run"}: true,
		{"host", "192.0.2.1:80", "run"}: false, {"host", "192.0.2.2:81", "run"}: false, {"host", "example.com:81", "run"}: false,
		{"elsewhere", "127.0.0.1:81", "run"}: false, {"host", "", "run"}: false,
	} {
		if _, got := self.neighbour(other.String()); got != want {
			t.Errorf("%s: want %v", other, want)
		}
	}
}
