// Package cluster is the one place that knows how to connect to Kafka. It also
// holds the small requests that readers and writers share: looking topics up,
// creating them, and writing records.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
)

const (
	clientID    = "intraval"
	dialTimeout = 3 * time.Second

	// RequestTimeout bounds the wait for a broker's answer.
	RequestTimeout = 5 * time.Second
	// metadataTTL is how long requests may go to a leader that has moved.
	metadataTTL = time.Second
)

// Cluster connects to the brokers. kafka-go has two ways to do so, a Transport
// and a Dialer, which must be given the same settings.
type Cluster struct {
	Client *kafka.Client

	brokers   []string
	transport *kafka.Transport
	dialer    *kafka.Dialer
}

// New prepares connections to the brokers, for use with the named topics only.
// Naming them spares a large cluster from listing all of its topics every second.
func New(brokers []string, topics ...string) *Cluster {
	transport := &kafka.Transport{
		ClientID:       clientID,
		DialTimeout:    dialTimeout,
		MetadataTTL:    metadataTTL,
		MetadataTopics: topics,
	}
	return &Cluster{
		Client:    &kafka.Client{Addr: kafka.TCP(brokers...), Transport: transport, Timeout: RequestTimeout},
		brokers:   brokers,
		transport: transport,
		dialer:    &kafka.Dialer{ClientID: clientID, Timeout: dialTimeout},
	}
}

// Close ends the connections, and the background polling of metadata.
func (c *Cluster) Close() { c.transport.CloseIdleConnections() }

// Ping checks that some broker answers now. A metadata request would not do:
// kafka-go answers that from its cache.
func (c *Cluster) Ping(ctx context.Context) error {
	var err error
	for _, broker := range c.brokers {
		if err = c.pingBroker(ctx, broker); err == nil {
			return nil
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("the connection was closed, as by a broker that requires TLS or a login: %w", err)
	}
	return fmt.Errorf("no Kafka broker answers at %s (INTRAVAL_BROKERS): %w", strings.Join(c.brokers, ", "), err)
}

func (c *Cluster) pingBroker(ctx context.Context, broker string) error {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	conn, err := c.dialer.DialContext(ctx, "tcp", broker)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	if _, err = conn.ApiVersions(); ctx.Err() != nil {
		return ctx.Err()
	}
	return err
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
