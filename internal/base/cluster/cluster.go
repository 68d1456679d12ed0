// Package cluster is the one place that knows how to connect to Kafka. It also
// holds the small requests that readers and writers share: looking topics up,
// creating them, and writing records.
package cluster

import (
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

	dialTimeout = 3 * time.Second

	// RequestTimeout bounds the wait for a broker's answer.
	RequestTimeout = 5 * time.Second
	// metadataTTL is how long requests may go to a leader that has moved.
	metadataTTL = time.Second
)

// Security says how to encrypt and how to log in. Either may be nil.
type Security struct {
	TLS  *tls.Config
	SASL sasl.Mechanism
}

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
	d := &directory{security: security, seeds: brokers}
	transport := d.transport(metadataTTL, topics)
	return &Cluster{
		Client:    &kafka.Client{Addr: kafka.TCP(AnyBroker), Transport: learning{transport, d}, Timeout: RequestTimeout},
		directory: d,
		transport: transport,
	}
}

func (d *directory) transport(metadataTTL time.Duration, topics []string) *kafka.Transport {
	return &kafka.Transport{
		ClientID:       ClientID,
		Dial:           d.dial,
		DialTimeout:    dialTimeout,
		MetadataTTL:    metadataTTL,
		MetadataTopics: topics,
		SASL:           d.security.SASL,
	}
}

// Dialer connects as the Client does, for the parts of kafka-go that take no Transport.
func (c *Cluster) Dialer(clientID string) *kafka.Dialer {
	return &kafka.Dialer{ClientID: clientID, Timeout: dialTimeout, DialFunc: c.directory.dial, SASLMechanism: c.directory.security.SASL}
}

// Close ends the connections, and the background polling of metadata.
func (c *Cluster) Close() { c.transport.CloseIdleConnections() }

// Ping checks that some broker answers now, and lets us in. It asks for metadata, which a
// broker gives only after a login, on a transport of its own: a used one answers from its cache.
func (c *Cluster) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	transport := c.directory.transport(RequestTimeout, []string{})
	defer transport.CloseIdleConnections()
	_, err := transport.RoundTrip(ctx, c.Client.Addr, &metadata.Request{})
	security, brokers := c.directory.security, strings.Join(c.directory.seeds, ", ")
	switch {
	case err == nil:
		return nil
	case security.refusal(err) != "":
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
