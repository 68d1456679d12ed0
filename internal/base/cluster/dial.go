package cluster

import (
	"context"
	"crypto/tls"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
	"github.com/segmentio/kafka-go/protocol/metadata"
)

// AnyBroker is an address that a Cluster connects to whichever broker answers.
// Given a list, kafka-go would keep to it for ever, and take one that accepts and stays silent.
const AnyBroker = "any-broker:0"

// headStart is how long one broker is waited for before the next is tried as well.
const headStart = 200 * time.Millisecond

// directory knows where the brokers are, and opens connections to them.
type directory struct {
	security Security
	seeds    []string

	mutex    sync.Mutex
	named    []metadata.ResponseBroker // by the cluster, most lately
	answered string                    // most lately
}

// learning wraps a transport, to learn the brokers from the metadata that passes
// and to add the cause to a refusal, as when a password is changed or a certificate expires.
type learning struct {
	kafka.RoundTripper
	*directory
}

func (l learning) RoundTrip(ctx context.Context, addr net.Addr, request kafka.Request) (kafka.Response, error) {
	response, err := l.RoundTripper.RoundTrip(ctx, addr, request)
	if told, isMetadata := response.(*metadata.Response); isMetadata && len(told.Brokers) > 0 {
		l.mutex.Lock()
		defer l.mutex.Unlock()
		l.named = told.Brokers
	}
	return response, l.security.explain(err)
}

// addresses lists each known broker once, and first the one that answered last.
func (d *directory) addresses() []string {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	all := slices.Clone(d.seeds)
	for _, broker := range d.named {
		all = append(all, net.JoinHostPort(broker.Host, strconv.Itoa(int(broker.Port))))
	}
	slices.Sort(all)
	all = slices.Compact(all)
	rand.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	if i := slices.Index(all, d.answered); i > 0 {
		all[0], all[i] = all[i], all[0]
	}
	return all
}

// dial returns a connection that is logged in, and stays so.
func (d *directory) dial(ctx context.Context, _, address string) (_ net.Conn, err error) {
	if address == AnyBroker {
		if address, err = d.firstToAnswer(ctx); err != nil {
			return nil, err
		}
	}
	first, err := d.open(ctx, address)
	if err != nil || first.spentAt.IsZero() {
		return first.Conn, err
	}
	return newRenewing(first, func(ctx context.Context) (link, error) {
		ctx, cancel := context.WithTimeout(ctx, d.security.dialTimeout())
		defer cancel()
		return d.open(ctx, address)
	}), nil
}

func (d *directory) open(ctx context.Context, address string) (link, error) {
	connection, err := d.connect(ctx, address)
	if err != nil || d.security.SASL == nil {
		return link{Conn: connection}, err
	}
	begun := time.Now()
	lifetime, err := logIn(ctx, connection, d.security.SASL)
	if err != nil {
		_ = connection.Close()
		return link{}, err
	}
	return newLink(connection, begun, lifetime), nil
}

// connect also shakes hands for TLS, since only here is the broker's name known.
func (d *directory) connect(ctx context.Context, address string) (net.Conn, error) {
	if d.security.TLS != nil {
		return (&tls.Dialer{Config: d.security.TLS}).DialContext(ctx, "tcp", address)
	}
	return new(net.Dialer).DialContext(ctx, "tcp", address)
}

func (d *directory) firstToAnswer(ctx context.Context) (address string, err error) {
	untried := d.addresses()
	if len(untried) == 1 {
		return untried[0], nil
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type outcome struct {
		address string
		err     error
	}
	outcomes := make(chan outcome, len(untried))
	for pending := len(untried); pending > 0; {
		var tryNext <-chan time.Time
		if len(untried) > 0 {
			go func(address string) { outcomes <- outcome{address, d.greet(ctx, address)} }(untried[0])
			untried, tryNext = untried[1:], time.After(headStart)
		}
		select {
		case <-tryNext:
		case o := <-outcomes:
			if o.err == nil {
				d.mutex.Lock()
				defer d.mutex.Unlock()
				d.answered = o.address
				return o.address, nil
			}
			// A refusal says more than a broker that is down.
			if pending--; d.security.refusal(err) == "" && (!isHangUp(err) || d.security.refusal(o.err) != "") {
				err = o.err
			}
		}
	}
	return "", err
}

// greet asks what a broker gives before a login. It takes a connection of its
// own, because one that expects a login answers that only once.
func (d *directory) greet(ctx context.Context, address string) error {
	connection, err := d.connect(ctx, address)
	if err != nil {
		return err
	}
	defer connection.Close()
	defer context.AfterFunc(ctx, func() { _ = connection.SetDeadline(time.Now()) })()
	_, err = protocol.NewConn(connection, ClientID).RoundTrip(new(apiversions.Request))
	return err
}
