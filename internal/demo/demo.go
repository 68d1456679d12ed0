// Package demo runs everything in one process: an embedded broker, the service,
// a feed of ticks, and a subscriber that reads the results back from Kafka.
package demo

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/demo/embedded"
	"github.com/intraval/intraval/internal/demo/feed"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service"
	"github.com/intraval/intraval/internal/service/page"
)

const (
	poll = 10 * time.Millisecond
	// showEvery is as often as people can read a row.
	showEvery = time.Second

	// guestPause is the least that the feed stands back for a tick from
	// elsewhere: enough for a row to show it.
	guestPause = 2 * time.Second
	// maxUnbatchedSpeed is about the most that one write per market second can keep up with.
	maxUnbatchedSpeed = 1000

	maxSettling = time.Minute
)

// Demo is one run of the demo.
type Demo struct {
	Env      config.Env // its brokers, TLS and SASL are ignored
	Broker   *embedded.Broker
	Listener net.Listener // on loopback, for the service's routes and the live page
	Book     *config.Book
	Log      *slog.Logger

	Ticks []tickfile.Tick
	Speed float64 // zero for as fast as possible
	// Duration, unless zero, is how long to run from the first figures on,
	// whether or not the ticks last that long.
	Duration time.Duration

	// Progress is told the share done of the first anchor.
	Progress func(share float64)
	// Show is given the newest messages that the subscriber has, about once a second.
	Show func(message.Set) error

	cluster    *cluster.Cluster
	service    *service.Service
	subscriber subscriber
}

// Run returns the closing messages, which it has also given to Show. If the
// context ends first, they are the latest received, or none.
func (d *Demo) Run(ctx context.Context) (message.Set, error) {
	env := &d.Env
	env.Brokers, env.CreateTopics = []string{d.Broker.Addr()}, true
	env.TLS, env.SASL, env.Feeds, env.SchemaRegistry = nil, nil, nil, nil
	var err error
	var live page.Page
	d.service, err = service.New(service.Options{Env: *env, Books: []*config.Book{d.Book}, Log: d.Log, Progress: d.Progress, Observe: live.Observe})
	if err != nil {
		return message.Set{}, err
	}
	routes := d.service.Routes()
	routes.Handle("GET /", live.Handler(d.service.Views, nil))
	d.cluster = cluster.New(env.Brokers, env.TicksTopic, env.LiabilitiesTopic, env.DeltasTopic, env.SCRTopic)
	defer d.cluster.Close()

	running, stop := context.WithCancel(ctx)
	defer stop()
	group, running := errgroup.WithContext(running)
	group.Go(func() error {
		return d.service.ServeSites(running, service.Site{Listener: d.Listener, Handler: routes})
	})
	group.Go(func() error {
		defer stop()
		if !await(running, func() bool { return d.service.Ready() == nil && d.seesTopics(running) }) {
			return nil
		}
		d.subscriber.start(running, group, d.cluster.Client, d.Env, d.Book.Name, d.Log)
		group.Go(func() error { return d.showRegularly(running) })
		return d.play(running)
	})
	if err := group.Wait(); err != nil {
		return message.Set{}, err
	}
	closing, isNew := d.subscriber.take()
	if isNew {
		err = d.Show(closing)
	}
	return closing, err
}

func await(ctx context.Context, condition func() bool) bool {
	for !condition() {
		if !cluster.Pause(ctx, poll) {
			return false
		}
	}
	return true
}

// seesTopics reports whether the client's cached metadata has the service's topics.
func (d *Demo) seesTopics(ctx context.Context) bool {
	for _, topic := range []string{d.Env.LiabilitiesTopic, d.Env.DeltasTopic, d.Env.SCRTopic} {
		if _, err := cluster.Leaders(ctx, d.cluster.Client, topic); err != nil {
			return false
		}
	}
	return true
}

func (d *Demo) showRegularly(ctx context.Context) error {
	for cluster.Pause(ctx, showEvery) {
		if set, isNew := d.subscriber.take(); isNew {
			if err := d.Show(set); err != nil {
				return err
			}
		}
	}
	return nil
}

// play feeds the ticks, and waits for the subscriber to have the closing figures.
func (d *Demo) play(ctx context.Context) error {
	playing := ctx
	if d.Duration > 0 {
		var cancel context.CancelFunc
		playing, cancel = context.WithTimeout(ctx, d.Duration)
		defer cancel()
	}
	var guests int64
	player := feed.Player{
		Client: d.cluster.Client, Topic: d.Env.TicksTopic, Speed: d.Speed,
		// A guest's tick would be replaced within milliseconds, often before it
		// was valued. So the feed looks for one before each write, and stands back.
		Unbatched: d.Speed > 0 && d.Speed <= maxUnbatchedSpeed,
		BeforeWrite: func(sent int) {
			if seen := d.ticksEnd() - int64(sent); seen > guests {
				guests = seen
				standBack(playing, &d.subscriber)
			}
		},
	}
	if _, err := player.Play(playing, d.Ticks); err != nil && !errors.Is(err, playing.Err()) {
		return err
	}
	if d.Duration > 0 {
		<-playing.Done()
	}

	end := d.ticksEnd()
	ctx, cancel := context.WithTimeout(ctx, maxSettling) // guests may never let the market rest
	defer cancel()
	await(ctx, func() bool {
		sequences, settled := d.service.Settled(consumer.Offsets{0: end})
		return settled && d.subscriber.has(sequences[d.Book.Name])
	})
	return nil
}

// standBack waits, and longer if the SCR needs that to catch up with the deltas.
func standBack(ctx context.Context, s *subscriber) {
	ctx, cancel := context.WithTimeout(ctx, maxSettling)
	defer cancel()
	cluster.Pause(ctx, guestPause)
	await(ctx, s.agreesOnQuotes)
}

func (d *Demo) ticksEnd() int64 {
	if partition := d.Broker.PartitionInfo(d.Env.TicksTopic, 0); partition != nil {
		return partition.HighWatermark
	}
	return 0
}
