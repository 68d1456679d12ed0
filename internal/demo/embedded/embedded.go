// Package embedded runs a Kafka broker inside the process, on loopback, for
// the demo and for tests. It keeps only the last few megabytes of each
// partition, unless a topic asks for more, so its memory stays flat however long it runs.
package embedded

import (
	"fmt"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
)

const (
	retentionBytes = "4000000"
	segmentBytes   = "1048576"

	// Retention is cheap and must keep up with a flood. Compaction copies a
	// whole topic while no request is served, so it is rare.
	retentionEvery    = 200 * time.Millisecond
	compactionEveryMs = "60000"
)

// Broker is a running broker.
type Broker struct {
	*kfake.Cluster

	stopRetention func()
}

// Start listens on a port of 127.0.0.1, or on a free one if port is zero, and
// creates the ticks topic with one partition.
func Start(port int, ticksTopic string) (*Broker, error) {
	fake, err := kfake.NewCluster(
		kfake.Ports(port),
		kfake.DefaultNumPartitions(1),
		kfake.BrokerConfigs(map[string]string{
			"log.cleaner.backoff.ms": compactionEveryMs,
			"log.retention.bytes":    retentionBytes,
			"log.segment.bytes":      segmentBytes,
		}),
	)
	if err != nil {
		return nil, fmt.Errorf("starting the embedded broker: %w", err)
	}
	if err := fake.CreateTopic(ticksTopic, 1, nil); err != nil {
		fake.Close()
		return nil, fmt.Errorf("creating topic %s: %w", ticksTopic, err)
	}
	stop := make(chan struct{})
	var retaining sync.WaitGroup
	retaining.Go(func() {
		for {
			select {
			case <-stop:
				return
			case <-time.After(retentionEvery):
				fake.ApplyRetention()
			}
		}
	})
	return &Broker{fake, sync.OnceFunc(func() {
		close(stop)
		retaining.Wait()
	})}, nil
}

// Close stops the broker.
func (b *Broker) Close() {
	b.stopRetention()
	b.Cluster.Close()
}

// Addr is the broker's host and port.
func (b *Broker) Addr() string { return b.ListenAddrs()[0] }
