// Package cluster is the one place that knows how to connect to Kafka. It also
// holds the small requests that readers and writers share: looking topics up,
// creating them, and writing records.
package cluster

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/metadata"
	"github.com/segmentio/kafka-go/sasl"
)

const (
	// ClientID names this program to the brokers.
	ClientID = "intraval"

	defaultRequestTimeout = 5 * time.Second
)

// Security is what the brokers ask of a client: how to encrypt, how to log in, and how long to wait. Each may be zero.
type Security struct {
	TLS  *tls.Config
	SASL sasl.Mechanism
	// RequestTimeout bounds the wait for a broker's answer.
	RequestTimeout time.Duration
}

// RequestTimeout is how long a client waits for a broker's answer.
func RequestTimeout(client *kafka.Client) time.Duration {
	return cmp.Or(client.Timeout, defaultRequestTimeout)
}

// dialTimeout leaves a request the time to say why it found no connection.
func (s Security) dialTimeout() time.Duration { return s.RequestTimeout * 3 / 5 }

// metadataTTL is how long requests may go to a leader that has moved. It grows
// with the timeout, because kafka-go also waits no longer than this for metadata.
func (s Security) metadataTTL() time.Duration { return max(time.Second, s.RequestTimeout/5) }

// Cluster connects to the brokers.
type Cluster struct {
	Client *kafka.Client

	directory *directory
	transport *kafka.Transport
}

// New is NewSecure for brokers that need neither TLS nor a login.
func New(brokers []string, topics ...string) *Cluster {
	return NewSecure(brokers, Security{}, topics...)
}

// NewSecure prepares connections to the brokers, for use with the named topics only.
// Naming them spares a large cluster from listing all of its topics every second.
func NewSecure(brokers []string, security Security, topics ...string) *Cluster {
	security.RequestTimeout = cmp.Or(security.RequestTimeout, defaultRequestTimeout)
	d := &directory{security: security, seeds: brokers}
	transport := d.transport(security.metadataTTL(), topics)
	return &Cluster{
		Client:    &kafka.Client{Addr: kafka.TCP(AnyBroker), Transport: learning{transport, d}, Timeout: security.RequestTimeout},
		directory: d,
		transport: transport,
	}
}

func (d *directory) transport(metadataTTL time.Duration, topics []string) *kafka.Transport {
	return &kafka.Transport{
		ClientID:       ClientID,
		Dial:           d.dial,
		DialTimeout:    d.security.dialTimeout(),
		MetadataTTL:    metadataTTL,
		MetadataTopics: topics,
	}
}

// Dialer connects as the Client does, for the parts of kafka-go that take no Transport.
func (c *Cluster) Dialer(clientID string) *kafka.Dialer {
	return &kafka.Dialer{ClientID: clientID, Timeout: c.directory.security.dialTimeout(), DialFunc: c.directory.dial}
}

// Close ends the connections, and the background polling of metadata.
func (c *Cluster) Close() { c.transport.CloseIdleConnections() }

// Ping checks that some broker answers now, and lets us in. It asks for metadata, which a
// broker gives only after a login, on a transport of its own: a used one answers from its cache.
func (c *Cluster) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, c.Client.Timeout)
	defer cancel()
	transport := c.directory.transport(c.Client.Timeout, []string{})
	defer transport.CloseIdleConnections()
	_, err := transport.RoundTrip(ctx, c.Client.Addr, &metadata.Request{})
	security, brokers := c.directory.security, strings.Join(c.directory.seeds, ", ")
	switch {
	case err == nil:
		return nil
	case security.refusal(err) != "" || is[credentialError](err):
		return fmt.Errorf("cannot connect to %s: %w", brokers, security.explain(err))
	case isHangUp(err):
		err = fmt.Errorf("the connection was closed, as by a broker that %s: %w", security.likelyMismatch(), err)
	}
	return fmt.Errorf("no Kafka broker answers at %s (INTRAVAL_BROKERS): %w", brokers, err)
}

// Pause waits, and reports whether the context is still live.
func Pause(ctx context.Context, duration time.Duration) bool {
	if duration > 0 {
		select {
		case <-time.After(duration):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// Backoff is the pause before the next try, after so many failures in a row.
func Backoff(failures int) time.Duration {
	return min(10*time.Millisecond<<min(failures, 7), time.Second)
}
