package preflight

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/consumer"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/market/tick"
	"github.com/intraval/intraval/internal/service/intake"
)

// shownOfEach is how many ticks, and how many faults, a feed's finding quotes.
const shownOfEach = 3

// sample is what the newest records of a feed decode to.
type sample struct {
	records, skipped, ticks, undated int
	newest                           time.Time
	// latest has the last tick of each symbol.
	latest map[string]screen.Tick
	// faults has the first few, and faulty counts them all.
	faults []string
	faulty int
}

func (c *check) feeds(ctx context.Context) {
	latest, isWhole := map[string]screen.Tick{}, true
	for _, feed := range c.Env.TickFeeds() {
		s, err := c.sample(ctx, feed)
		if c.Fail("feed "+feed.Topic, err) {
			isWhole = false
			continue
		}
		c.describe("feed "+feed.Topic, s)
		for _, t := range s.latest {
			keepLatest(latest, t)
		}
	}
	if isWhole || len(latest) > 0 {
		c.symbols(latest)
	}
}

func keepLatest(latest map[string]screen.Tick, t screen.Tick) {
	if !t.Time.Before(latest[t.Symbol].Time) {
		latest[t.Symbol] = t
	}
}

func (c *check) sample(ctx context.Context, feed config.Feed) (*sample, error) {
	if _, err := cluster.Leaders(ctx, c.Cluster.Client, feed.Topic); err != nil {
		return nil, intake.WithFeedAdvice(err)
	}
	if rights, _ := cluster.TopicRights(ctx, c.Cluster.Client, feed.Topic); rights.Known() && !rights.Allow(kafka.ACLOperationTypeRead) {
		return nil, errors.New("no ACL allows this user to Read it")
	}
	reader := consumer.New(c.Cluster.Client, feed.Topic, silent)
	from, until, err := reader.Bounds(ctx)
	if err != nil {
		return nil, err
	}
	maps.DeleteFunc(until, func(partition int, end int64) bool { return end <= from[partition] })
	for partition, end := range until {
		from[partition] = max(from[partition], end-(c.Records-1)/int64(len(until))-1)
	}
	ctx, cancel := context.WithTimeout(ctx, readLimit)
	defer cancel()
	s, decoder := &sample{latest: map[string]screen.Tick{}}, tick.NewDecoder(feed, c.schemas)
	var noSchema error
	err = reader.Read(ctx, from, until, func(batch consumer.Batch) {
		for i := 0; i < len(batch.Records) && noSchema == nil; i++ {
			noSchema = s.add(ctx, decoder, &batch.Records[i], c.follows)
		}
	})
	if err != nil {
		err = cmp.Or(reader.Err(), err)
	}
	return s, cmp.Or(noSchema, err)
}

func (c *check) follows(symbol string) bool {
	return slices.ContainsFunc(c.Books, func(book *config.Book) bool { return book.Symbols[symbol].Kind != "" })
}

func (s *sample) add(ctx context.Context, decoder *tick.Decoder, record *kafka.Message, follows func(string) bool) error {
	written := record.Time
	if written.Unix() <= 0 {
		written = time.Now()
	}
	ticks, err := decoder.Decode(ctx, record.Key, record.Value, written)
	if s.records++; written.After(s.newest) {
		s.newest = written
	}
	if len(ticks) == 0 || errors.Is(ticks[0].Err, tick.ErrTombstone) {
		s.skipped++
		return err
	}
	for _, t := range ticks {
		if t.Err == nil {
			s.ticks++
			keepLatest(s.latest, screen.Tick{Symbol: t.Symbol, Value: t.Value, Time: t.Time, Form: t.Form, RecordTime: written, Arrival: written})
		} else if s.faulty++; len(s.faults) < shownOfEach || follows(t.Symbol) && len(s.faults) < 2*shownOfEach {
			s.faults = append(s.faults, fmt.Sprintf("partition %d, offset %d: %v", record.Partition, record.Offset, t.Err))
		}
		if t.Undated {
			s.undated++
		}
	}
	return nil
}

func (c *check) describe(subject string, s *sample) {
	if s.records == 0 {
		c.Add(Warning, subject, "may be read, and is empty")
		return
	}
	f := c.Add(OK, subject, "the newest %s, up to %s, gave %s of %s", counted(s.records, "record"),
		s.newest.UTC().Format(time.RFC3339), counted(s.ticks, "tick"), counted(len(s.latest), "symbol"))
	ticks := slices.SortedFunc(maps.Values(s.latest), func(a, b screen.Tick) int { return cmp.Or(b.Time.Compare(a.Time), cmp.Compare(a.Symbol, b.Symbol)) })
	for _, t := range ticks[:min(len(ticks), shownOfEach)] {
		f.Details = append(f.Details, describeTick(t))
	}
	if s.skipped > 0 {
		f.Message += fmt.Sprintf("; %d skipped", s.skipped)
	}
	if s.undated > 0 {
		f.Verdict = Warning
		f.Details = append(f.Details, counted(s.undated, "tick")+" had no time, so the record's timestamp stands in: set the feed's time if there is one")
	}
	if s.faulty > 0 || s.ticks == 0 {
		f.Verdict = Warning
	}
	if s.faulty > 0 {
		f.Message += fmt.Sprintf("; %d cannot be decoded", s.faulty)
		f.Details = append(f.Details, s.faults...)
	}
	if s.faulty > 0 && s.ticks == 0 {
		f.Verdict = Failed
	}
}

func describeTick(t screen.Tick) string {
	return fmt.Sprintf("%.100s = %v at %s", t.Symbol, t.Value, t.Time.Format(time.RFC3339Nano))
}

func counted(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprint(count, " ", noun)
}
