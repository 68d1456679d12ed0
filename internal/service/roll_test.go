package service

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/supervisor"
	"github.com/intraval/intraval/producer"
)

// desk is a service on a book whose files a test replaces.
type desk struct {
	*fixture
	folder, bookFile string
	// nextPortfolio lacks the first portfolio's last contract.
	nextPortfolio, nextDigest string
	reload                    chan os.Signal
}

func startDesk(t *testing.T) *desk {
	t.Helper()
	d := newDesk(t, "")
	d.start().awaitReady()
	return d
}

// newDesk prepares a service whose book file starts out with some more keys than bookFile.
func newDesk(t *testing.T, moreKeys string) *desk {
	t.Helper()
	t.Parallel()
	bookFile, err := os.ReadFile("testdata/book.yaml")
	must(t, err)
	portfolio, err := os.ReadFile("testdata/contracts.csv")
	must(t, err)
	d := &desk{fixture: &fixture{t: t}, folder: t.TempDir(), bookFile: string(bookFile), reload: make(chan os.Signal)}
	rows := strings.TrimSpace(string(portfolio))
	d.nextPortfolio = rows[:strings.LastIndex(rows, "\n")+1]
	d.nextDigest = fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(d.nextPortfolio)))
	d.replace("contracts.csv", string(portfolio))
	d.replace("book.yaml", d.bookFile+moreKeys)

	book, err := config.LoadBook(filepath.Join(d.folder, "book.yaml"))
	must(t, err)
	d.fixture = newFixture(t, startBroker(t), book)
	d.options.Watched, d.options.Reload = supervisor.ReadBookFiles([]string{book.Path}), d.reload
	d.PollEvery, d.CheckpointEvery = 10*time.Millisecond, 20*time.Millisecond
	return d
}

func (d *desk) replace(name, content string) {
	d.t.Helper()
	draft := filepath.Join(d.folder, "draft")
	must(d.t, os.WriteFile(draft, []byte(content), 0o600))
	must(d.t, os.Rename(draft, filepath.Join(d.folder, name)))
}

// awaitRollFailure waits until the latest deltas give a cause, or for "" no warning.
func (d *desk) awaitRollFailure(cause string) {
	d.t.Helper()
	kafkatest.Await(d.t, "a roll's failure to be "+cause, func() bool {
		headers := received[producer.Header](d.fixture, deltas)
		if len(headers) == 0 {
			return false
		}
		last := headers[len(headers)-1]
		return warns(last, supervisor.WarningRollFailed) == (cause != "") && strings.Contains(fmt.Sprint(last.Warnings), cause)
	})
	if failed := d.metric(`intraval_roll_failed{book="paper"}`); (failed == 1) != (cause != "") {
		d.t.Errorf("the metric is %v with the cause %q", failed, cause)
	}
}

func TestLongRollWaitsForItsPortfolioAndKeepsOnlyLaterQuotes(t *testing.T) {
	longtest.Only(t)
	d := startDesk(t)
	d.send(tickAt(1, "IDX", 99), tickAt(120, "VOL", 0.21))
	d.awaitQuote("VOL", 0.21)

	d.replace("book.yaml", strings.NewReplacer("2020-03-06", "2020-03-09T13:32:00Z", "close: 100", "close: 99").Replace(d.bookFile)+
		"portfolio_sha256: "+d.nextDigest+"\n")
	d.awaitRollFailure("contracts.csv")
	d.replace("contracts.csv", d.nextPortfolio)
	d.awaitAll("the new portfolio", func(h producer.Header) bool { return h.Portfolio == d.nextDigest })
	d.awaitRollFailure("")

	for _, topic := range outputs {
		headers := received[producer.Header](d.fixture, topic)
		for i := 1; i < len(headers); i++ {
			a, b := headers[i-1], headers[i]
			if b.Sequence <= a.Sequence || b.Epoch < a.Epoch || (b.Epoch > a.Epoch) != (b.Portfolio != a.Portfolio) {
				t.Errorf("%s: %+v follows %+v", topic, b, a)
			}
			if b.Portfolio == d.nextDigest && (len(b.Quotes) != 1 || b.Quotes["VOL"] != 0.21 || warns(b, supervisor.WarningRollFailed)) {
				t.Errorf("%s: the new book has quotes %v and warnings %v", topic, b.Quotes, b.Warnings)
			}
		}
	}
	d.send(tickAt(6*24*3600, "IDX", 98))
	d.awaitAll("an outdated book", func(h producer.Header) bool { return h.Quotes["IDX"] == 98 && warns(h, engine.WarningBookOutdated) })
	if err := d.Ready(); err != nil || d.metric(`intraval_superseded{book="paper"}`) != 0 {
		t.Errorf("the roll looks like another process's take-over; readiness says %v", err)
	}
}

func TestLongRollTakesAPortfolioAloneOnlyWhenAsked(t *testing.T) {
	longtest.Only(t)
	d := startDesk(t)
	d.replace("contracts.csv", d.nextPortfolio)
	d.replace("book.yaml", d.bookFile+"colour: red\n")
	d.awaitRollFailure("colour")
	d.replace("book.yaml", strings.Replace(d.bookFile, "name: paper", "name: other", 1))
	d.awaitRollFailure("takes a restart")
	d.replace("book.yaml", d.bookFile)
	d.awaitRollFailure("")
	const rolls = `intraval_rolls_total{book="paper"}`
	if d.metric(rolls) != 0 {
		t.Fatal("the book rolled on its portfolio alone")
	}

	for range 3 { // the third is taken once the second is done
		d.reload <- syscall.SIGHUP
	}
	d.awaitAll("the new portfolio", func(h producer.Header) bool { return h.Portfolio == d.nextDigest })
	if got := d.metric(rolls); got != 1 {
		t.Errorf("one change gave %v rolls", got)
	}
}

// Kubernetes updates a ConfigMap by swapping a link to the folder that holds its files.
func TestRollFollowsASwappedLink(t *testing.T) {
	d := newDesk(t, "")
	d.warm().only(engine.Capital).start().awaitReady()
	link := func(target, name string) {
		must(t, os.Symlink(target, filepath.Join(d.folder, "draft")))
		must(t, os.Rename(filepath.Join(d.folder, "draft"), filepath.Join(d.folder, name)))
	}
	for version, content := range map[string]string{"..old": d.bookFile, "..new": strings.Replace(d.bookFile, "USD", "CHF", 1)} {
		must(t, os.Mkdir(filepath.Join(d.folder, version), 0o700))
		d.replace(filepath.Join(version, "book.yaml"), content)
	}
	link("..old", "..data")
	link("..data/book.yaml", "book.yaml")
	link("..new", "..data")
	d.awaitAll("the new currency", func(h producer.Header) bool { return h.Currency == "CHF" })
}

// wideBounds let through a volatility that the engine refuses.
const wideBounds = "screening: {VOL: {max: 100, max_jump: 100, max_factor: 1000}}\n"

func TestLongUnvaluableQuotesAtTheStartAreReportedAndACorrectedBookRolls(t *testing.T) {
	longtest.Only(t)
	d := newDesk(t, wideBounds)
	d.send(tickAt(1, "IDX", 99), tickAt(2, "VOL", 21))
	d.start().awaitAll("the close's figures", func(h producer.Header) bool { return warns(h, engine.WarningValuationFailed) })
	for _, topic := range outputs {
		if h := received[producer.Header](d.fixture, topic)[0]; h.Status == producer.StatusOK || len(h.Quotes) > 0 || !h.MarketTime.Equal(h.AsOf) {
			t.Errorf("%s: the first message is %+v", topic, h)
		}
	}
	d.replace("book.yaml", d.bookFile)
	d.awaitAll("the corrected book", func(h producer.Header) bool {
		return len(h.Quotes) == 1 && h.Quotes["IDX"] == 99 && !warns(h, engine.WarningValuationFailed)
	})
}

func TestLongRollKeepsTheAnchorUnlessSomethingValuedChanges(t *testing.T) {
	longtest.Only(t)
	// With all the effort and without a tick, so that the tight tolerance gives no reason of its own for a new anchor.
	d := newDesk(t, "")
	d.Frugal = false
	d.start().awaitReady()
	before := d.awaitAttribution(0)
	const anchors = `intraval_anchors_total{book="paper"}`
	roll := func(keys string) producer.Liabilities {
		d.replace("book.yaml", d.bookFile+keys)
		after := d.awaitAttribution(before.Epoch)
		if after.Assumptions == before.Assumptions {
			t.Errorf("%q left the digest alone", keys)
		}
		return after
	}
	for _, keys := range []string{wideBounds, "tolerance: {liability: 0.0000001}\n", "grid: [-1%, 1%]\n"} {
		after := roll(keys)
		if got, want := after.Attribution.CloseLiability.Value, before.Attribution.CloseLiability.Value; got != want || d.metric(anchors) != 1 {
			t.Errorf("after %q there are %v anchors, and the close is %v, not %v", keys, d.metric(anchors), got, want)
		}
		if isTight := strings.HasPrefix(keys, "tolerance"); isTight && !warns(after.Header, producer.WarningToleranceExceeded) {
			t.Errorf("the new tolerance does not apply: %v", after.Warnings)
		}
		before = after
	}
	d.awaitDeltas("the new grid", func(m producer.Deltas) bool { return len(m.Indices["IDX"].Grid) == 2 })
	if roll("lapse: {rate: 0.04}\n"); d.metric(anchors) != 2 {
		t.Errorf("there are %v anchors after a change of lapses", d.metric(anchors))
	}
}
