package cluster

import (
	"context"
	"net"
	"sync"
	"time"
)

// renewalPause is the least time between two attempts to replace a connection.
const renewalPause = 200 * time.Millisecond

// link is one connection to a broker, logged in.
type link struct {
	net.Conn
	// It is replaced from staleAt on, and not used after spentAt. Both are zero if the login never ends.
	staleAt, spentAt time.Time
}

func newLink(connection net.Conn, begun time.Time, lifetime time.Duration) link {
	if lifetime == 0 {
		return link{Conn: connection}
	}
	return link{connection, begun.Add(max(lifetime/10*6, renewalPause)), begun.Add(lifetime - min(lifetime/10, time.Second))}
}

func hasPassed(moment time.Time) bool { return !moment.IsZero() && time.Now().After(moment) }

type renewal struct {
	link
	err error
}

// renewing is a connection that outlives its login. Between two requests it moves to
// a new link, which was opened in the background. A broker ties nothing to a connection,
// not even a group's member, so neither it nor kafka-go notices.
//
// Logging in again on the same link would hold requests up, and brokers refuse it if
// the user's name has changed, as it does with each session of an AWS role.
//
// It is for callers that read each answer before they write the next request.
type renewing struct {
	open   func(context.Context) (link, error)
	ctx    context.Context // ends with Close
	cancel context.CancelFunc

	// These belong to the caller whose turn it is.
	isMidRequest bool
	next         chan renewal // nil unless a link is being opened

	mutex                       sync.Mutex
	current                     link
	readDeadline, writeDeadline time.Time
}

func newRenewing(first link, open func(context.Context) (link, error)) *renewing {
	ctx, cancel := context.WithCancel(context.Background())
	return &renewing{open: open, ctx: ctx, cancel: cancel, current: first}
}

func (r *renewing) link() link {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.current
}

func (r *renewing) Read(buffer []byte) (int, error) {
	r.isMidRequest = false
	return r.link().Read(buffer)
}

func (r *renewing) Write(data []byte) (int, error) {
	if !r.isMidRequest {
		if err := r.renew(); err != nil {
			return 0, err
		}
		r.isMidRequest = true
	}
	return r.link().Write(data)
}

// renew waits, and may fail, only if the link is spent, as after a long rest.
func (r *renewing) renew() error {
	for {
		old := r.link()
		isSpent := hasPassed(old.spentAt)
		if !isSpent && !hasPassed(old.staleAt) {
			return nil
		}
		isFresh := r.next == nil
		if isFresh {
			r.openNext()
		}
		var next renewal
		select {
		case next = <-r.next:
		default:
			if !isSpent {
				return nil
			}
			select {
			case next = <-r.next:
			case <-r.ctx.Done():
				return net.ErrClosed
			}
		}
		r.next = nil
		if next.err == nil {
			r.adopt(next.link)
		} else {
			r.postpone()
		}
		// An attempt from before a rest says nothing of now.
		if isFresh && isSpent {
			return next.err
		}
	}
}

func (r *renewing) openNext() {
	next := make(chan renewal)
	r.next = next
	go func() {
		opened, err := r.open(r.ctx)
		select {
		case next <- renewal{opened, err}:
		case <-r.ctx.Done():
			if err == nil {
				_ = opened.Close()
			}
		}
	}()
}

func (r *renewing) adopt(next link) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	_ = r.current.Close()
	r.current = next
	// If these fail, so does the write that follows.
	_, _ = next.SetReadDeadline(r.readDeadline), next.SetWriteDeadline(r.writeDeadline)
	if r.ctx.Err() != nil {
		_ = next.Close()
	}
}

// postpone spreads the further attempts over what is left of the login.
func (r *renewing) postpone() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.current.staleAt = time.Now().Add(max(time.Until(r.current.spentAt)/4, renewalPause))
}

func (r *renewing) Close() error {
	r.cancel()
	return r.link().Close()
}

func (r *renewing) LocalAddr() net.Addr  { return r.link().LocalAddr() }
func (r *renewing) RemoteAddr() net.Addr { return r.link().RemoteAddr() }

func (r *renewing) SetDeadline(deadline time.Time) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.readDeadline, r.writeDeadline = deadline, deadline
	return r.current.SetDeadline(deadline)
}

func (r *renewing) SetReadDeadline(deadline time.Time) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.readDeadline = deadline
	return r.current.SetReadDeadline(deadline)
}

func (r *renewing) SetWriteDeadline(deadline time.Time) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.writeDeadline = deadline
	return r.current.SetWriteDeadline(deadline)
}
