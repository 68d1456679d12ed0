package config

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/intraval/intraval/config/internal/yamlfile"
	"github.com/intraval/intraval/internal/base/table"
)

const (
	maxFeeds          = 32
	maxFeedConditions = 16
	maxFeedChoices    = 100
)

var feedScales = yamlfile.Range{High: 1e18, AboveLow: true}

// Feed is a topic of ticks, and the shape of its records.
type Feed struct {
	Topic string
	// Only skips the records that have none of the listed values at one of these paths.
	Only map[string][]string
	// Each is the path to a record's list of ticks, "." if the record is one, or empty for one tick a record.
	Each string
	// Symbol, Value, Bid, Ask and Time are paths, with dots, into one tick. An empty one keeps the usual spellings.
	Symbol, Value, Bid, Ask, Time string
	// Scale multiplies each value, bid and ask. Zero means 1.
	Scale float64
}

// LoadFeeds reads a feeds file.
func LoadFeeds(path string) ([]Feed, error) {
	content, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	file, err := yamlfile.Parse(path, content)
	if err != nil {
		return nil, err
	}
	if file.Root().IsEmptyList() {
		return nil, fmt.Errorf("%s: the file lists no feed", path)
	}
	var feeds []Feed
	for _, item := range file.Root().List(maxFeeds) {
		feeds = append(feeds, readFeed(item.Mapping(), feeds))
	}
	err = file.Err()
	if err == nil && len(file.Valueless) > 0 {
		err = fmt.Errorf("%s: %s needs a value", path, file.Valueless[0])
	}
	if err != nil {
		return nil, err
	}
	return feeds, nil
}

func readFeed(keys *yamlfile.Mapping, earlier []Feed) Feed {
	topic := keys.Required("topic")
	feed := Feed{
		Topic: topic.Text(), Scale: keys.Optional("scale").Number(feedScales),
		Symbol: readFeedPath(keys.Optional("symbol")), Value: readFeedPath(keys.Optional("value")),
		Bid: readFeedPath(keys.Optional("bid")), Ask: readFeedPath(keys.Optional("ask")), Time: readFeedPath(keys.Optional("time")),
	}
	if each := keys.Optional("each"); each.Text() == "." {
		feed.Each = "."
	} else {
		feed.Each = readFeedPath(each)
	}
	switch {
	case feed.Topic == "":
	case !legalTopicName.MatchString(feed.Topic):
		topic.Fail("%s is not a topic name; use letters, digits, '.', '_' and '-'", table.Quote(feed.Topic))
	case slices.ContainsFunc(earlier, func(other Feed) bool { return other.Topic == feed.Topic }):
		topic.Fail("another feed reads the topic %s", feed.Topic)
	}
	for path, wanted := range keys.Optional("only").Entries(maxFeedConditions) {
		choices := []yamlfile.Value{wanted}
		if wanted.IsList() {
			choices = wanted.List(maxFeedChoices)
		}
		if !wanted.Present() || wanted.IsEmptyList() {
			wanted.Fail("a value is needed")
		}
		if feed.Only == nil {
			feed.Only = map[string][]string{}
		}
		at := readFeedPath(path)
		for _, choice := range choices {
			feed.Only[at] = append(feed.Only[at], choice.Text())
		}
	}
	return feed
}

func readFeedPath(v yamlfile.Value) string {
	path := v.Text()
	if path != "" && (slices.Contains(strings.Split(path, "."), "") || strings.HasPrefix(path, "$.")) {
		v.Fail("%s is not a path: join the names of fields with dots, as in quote.bid", table.Quote(path))
	}
	return path
}

// TickFeeds returns Feeds, or else TicksTopic as a feed in the usual spellings.
func (e Env) TickFeeds() []Feed {
	if len(e.Feeds) > 0 {
		return e.Feeds
	}
	return []Feed{{Topic: e.TicksTopic}}
}

func (e *Env) loadFeeds() (err error) {
	path := os.Getenv("INTRAVAL_FEEDS")
	if path == "" {
		return nil
	}
	if e.Feeds, err = LoadFeeds(path); err != nil {
		return fmt.Errorf("INTRAVAL_FEEDS: %w", err)
	}
	return nil
}
