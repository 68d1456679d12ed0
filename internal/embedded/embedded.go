// Package embedded runs a Kafka broker inside the process, on loopback, for
// the demo and for tests. It keeps only the last few megabytes of each
// partition, so its memory stays flat however long it runs.
package embedded

import (
	"fmt"

	"github.com/twmb/franz-go/pkg/kfake"
)

const (
	retentionBytes = "4000000"
	segmentBytes   = "1048576"
)

// Broker is a running broker. Close stops it.
type Broker struct {
	*kfake.Cluster
}

// Start listens on a port of 127.0.0.1, or on a free one if port is zero, and
// creates the ticks topic with one partition.
func Start(port int, ticksTopic string) (*Broker, error) {
	fake, err := kfake.NewCluster(
		kfake.Ports(port),
		kfake.DefaultNumPartitions(1),
		kfake.BrokerConfigs(map[string]string{
			"log.cleaner.backoff.ms": "200",
			"log.retention.bytes":    retentionBytes,
			"log.segment.bytes":      segmentBytes,
		}),
	)
	if err != nil {
		return nil, fmt.Errorf("starting the embedded broker: %w", err)
	}
	// The cleaner runs, for all topics, only once some topic has a limit of its own.
	if err := fake.CreateTopic(ticksTopic, 1, map[string]string{"retention.bytes": retentionBytes}); err != nil {
		fake.Close()
		return nil, fmt.Errorf("creating topic %s: %w", ticksTopic, err)
	}
	return &Broker{fake}, nil
}

// Addr is the broker's host and port.
func (b *Broker) Addr() string { return b.ListenAddrs()[0] }
