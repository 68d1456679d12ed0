package page

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/producer"
)

func TestATotalShowsItsPartsAsText(t *testing.T) {
	f := newFixture(t, nil)
	f.publish(newBook("b", 1), frameAt(0), 16000)
	if body := f.get("/").Body.String(); strings.Contains(body, "Own SCR") || !strings.Contains(body, "<form") {
		t.Error("an ordinary book has parts, or no form")
	}
	m := decode[figures](f, "/api/v1/figures?book=b").SCR
	m.Parts = map[string]producer.Part{
		"us-east": {SCR: producer.Figure{Value: 9500, Sequence: 1, MarketTime: open.Add(-time.Second)}, Share: producer.Figure{Value: 9000}},
		hostile:   {SCR: producer.Figure{Value: 2000}, Share: producer.Figure{Value: -1000}},
	}
	f.Observe(m, time.Time{})
	body := f.get("/").Body.String()
	for _, want := range []string{"us-east", "9,500", "112.5%", "−1,000", "−12.5%", "3,500", "as at 13:29:59", "&lt;img src=x"} {
		if !strings.Contains(body, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if strings.Contains(body, "<img src=x") {
		t.Error("a part's name became an element")
	}
}

func TestContractsThatAreElsewhereAreCountedButNotLookedUp(t *testing.T) {
	for cause, change := range map[string]func(*config.Book){
		`look in \"us\", \"uk\"`: func(b *config.Book) { b.Members = []*config.Book{newBook("us", 1), newBook("uk", 1)} },
		"dealt over 8 parts":     func(b *config.Book) { b.PartCount = 8 },
	} {
		f, book := newFixture(t, nil), newBook("b", 1)
		book.Contracts, book.ContractCount = nil, 1234
		change(book)
		f.publish(book, frameAt(0), 4000)
		if response := f.get("/api/v1/contract?book=b&id=plain"); response.Code != http.StatusNotFound || !strings.Contains(response.Body.String(), cause) {
			t.Errorf("want %s, got %d %s", cause, response.Code, response.Body)
		}
		if body := f.get("/").Body.String(); strings.Contains(body, "<form") || !strings.Contains(body, "1,234 contracts") {
			t.Errorf("%s: the page has a form, or lacks the count", cause)
		}
		if got := decode[figures](f, "/api/v1/figures?book=b").Contracts; got != 1234 {
			t.Errorf("%s: the JSON counts %d contracts", cause, got)
		}
	}
}
