package cluster

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// echoFor answers each byte until the login's end, and then hangs up as a broker does.
func echoFor(lifetime time.Duration) link {
	client, broker := net.Pipe()
	begun := time.Now()
	go func() {
		defer broker.Close()
		for request := make([]byte, 1); ; {
			if _, err := broker.Read(request); err != nil || time.Since(begun) > lifetime {
				return
			}
			_, _ = broker.Write(request)
		}
	}()
	return newLink(client, begun, lifetime)
}

func TestARequestWaitsOrFailsOnlyIfTheLoginIsSpent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var isDown atomic.Bool
		errDown := errors.New("down")
		connection := newRenewing(echoFor(time.Minute), func(context.Context) (link, error) {
			if time.Sleep(time.Second); isDown.Load() {
				return link{}, errDown
			}
			return echoFor(time.Minute), nil
		})
		ask := func() (err error) {
			if _, err = connection.Write([]byte{1}); err == nil {
				_, err = connection.Read(make([]byte, 1))
			}
			return err
		}
		for tick := range 3000 {
			time.Sleep(100 * time.Millisecond)
			isDown.Store(tick%400 > 300) // ten seconds in forty
			if asked := time.Now(); ask() != nil || time.Since(asked) > 0 {
				t.Fatalf("request %d failed or waited", tick)
			}
		}

		isDown.Store(false)
		time.Sleep(time.Hour)
		if err := ask(); err != nil {
			t.Errorf("after a rest: %v", err)
		}
		isDown.Store(true)
		time.Sleep(time.Hour)
		if err := ask(); !errors.Is(err, errDown) {
			t.Errorf("with no new login to be had: %v", err)
		}
		connection.Close()
	})
}
