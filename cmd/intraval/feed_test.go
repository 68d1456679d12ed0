package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/dev/longtest"
)

const (
	vendorFeeds = "- {topic: trades, only: {type: trade}, each: data, symbol: s, value: p, time: t, scale: 1e-2}\n- {topic: plain}\n"
	vendorBatch = `{"type":"trade","data":[{"s":"IDX","p":9900,"t":1583762400},{"s":"VOL","p":2500,"t":1583762400}]}`
)

func TestLongAVendorsLinesReplayAsPlainTicksDo(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	book := writePutBook(t)
	replay := []string{"replay", "--book", book, "--format", "json", "--measures", "deltas", "--ticks"}
	plain := mustInvoke(t, append(replay, writeBeside(t, book, "plain.csv", "time,symbol,value\n2020-03-09T14:00:00Z,IDX,99\n2020-03-09T14:00:00Z,VOL,25\n"))...)
	replay = append(replay, writeBeside(t, book, "vendor.jsonl", `{"type":"ping"}`+"\n"+vendorBatch), "--feeds", writeBeside(t, book, "feeds.yaml", vendorFeeds))
	if shaped := mustInvoke(t, append(replay, "--topic", "trades")...); shaped.stdout != plain.stdout || plain.stdout == "" {
		t.Errorf("got %s\nwant %s", shaped.stdout, plain.stdout)
	}
	if got := invoke(t.Context(), replay...); got.code != exitUsage || !strings.Contains(got.stderr, "--topic trades or plain") {
		t.Errorf("without a topic: %+v", got)
	}
}

func TestFeedPublishesAVendorsLinesAsTheyStand(t *testing.T) {
	broker, book := kafkatest.Start(t, "trades"), writePutBook(t)
	t.Setenv("INTRAVAL_BROKERS", broker.Addr())
	t.Setenv("INTRAVAL_FEEDS", writeBeside(t, book, "feeds.yaml", vendorFeeds))
	mustInvoke(t, "feed", "--topic", "trades", "--ticks", writeBeside(t, book, "vendor.jsonl", vendorBatch+"\n"+vendorBatch))
	seen := broker.Watch("trades")
	kafkatest.Await(t, "the records", func() bool { return len(seen.All()) >= 2 })
	if got := seen.Values(); !slices.Equal(got, []string{vendorBatch, vendorBatch}) {
		t.Errorf("published %q", got)
	}
}
