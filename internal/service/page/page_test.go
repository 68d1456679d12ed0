package page

import (
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/intraval/intraval/internal/service"
	"github.com/intraval/intraval/producer"
)

var routes = []string{"/", "/?book=b", "/api/v1/books", "/api/v1/figures?book=b", "/api/v1/contract?book=b&id=plain", "/assets/page.js", "/assets/chart.css"}

func TestAnyNameCanBeAskedForAndStaysText(t *testing.T) {
	f := newFixture(t, nil)
	for _, name := range []string{hostile, "..", "a/b"} {
		f.publish(newBook(name, 2), frameAt(0), 4000)
		escaped := url.QueryEscape(name)
		if got := decode[figures](f, "/api/v1/figures?book="+escaped); got.Book != name || got.Status != "ok" || got.SCR.SCR.Value != 2000 {
			t.Errorf("%s: got %+v", name, got)
		}
		got := decode[contractFigures](f, "/api/v1/contract?book="+escaped+"&id="+escaped)
		if got.ID != name || got.Segment != name || got.Liability.Value != 3000 || got.Indices[name+"1"].Delta1Pct.Value != -2 {
			t.Errorf("%s: got %+v", name, got)
		}
		for _, route := range []string{"/", "/?book=" + escaped, "/?book=no" + escaped} {
			if body := f.get(route).Body.String(); strings.Contains(body, "<img src=x") || !strings.Contains(html.UnescapeString(body), "<bdi>"+name+"</bdi>") {
				t.Errorf("%s does not show %s as text:\n%s", route, name, body)
			}
		}
	}
}

func TestBadRequestsAreRefusedWithTheCause(t *testing.T) {
	f := newFixture(t, nil)
	f.publish(newBook("b", 1), frameAt(0), 4000)
	f.own(service.View{Book: newBook("new", 1)})
	for route, want := range map[string]string{
		"/api/v1/figures":                    `400 {"error":"give the query parameter \"book\"`,
		"/api/v1/figures?book=c":             `404 {"error":"this process owns no book named \"c\"`,
		"/api/v1/contract?book=b&id=%zz":     `400 {"error":"give the query parameter \"id\"`,
		"/api/v1/contract?book=b&id=7":       `404 {"error":"book \"b\" has no contract with the id \"7\"`,
		"/api/v1/contract?book=new&id=plain": `503 {"error":"book \"new\" has no figures yet`,
		"/assets/page.html":                  `404`,
	} {
		if response := f.get(route); !strings.HasPrefix(fmt.Sprint(response.Code, " ", response.Body), want) {
			t.Errorf("%s: got %d %s, want %s", route, response.Code, response.Body, want)
		}
	}
	if code := f.do(httptest.NewRequest(http.MethodPost, "http://localhost/api/v1/books", nil)).Code; code != http.StatusMethodNotAllowed || f.passes.Load() != 0 {
		t.Errorf("POST gave %d, after %d passes", code, f.passes.Load())
	}
}

func TestStatusFollowsWarningsValidityAndOwnership(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, book := newFixture(t, nil), newBook("b", 1)
		expect := func(status producer.Status, text string, hasFigures bool) {
			t.Helper()
			list, body := decode[struct{ Books []summary }](f, "/api/v1/books"), f.get("/").Body.String()
			if len(list.Books) != 1 || list.Books[0].Status != status || !strings.Contains(body, "status "+string(status)) ||
				!strings.Contains(body, text) || strings.Contains(body, "4,000") != hasFigures {
				t.Errorf("want %s and %q, got %+v in\n%s", status, text, list, body)
			}
		}
		frame := frameAt(0)
		frame.Warnings = []producer.Warning{{Code: producer.WarningTickHeld, Message: "a jump"}}
		f.publish(book, frame, 4000)
		expect(producer.StatusDegraded, "a jump", true)
		f.publish(book, frameAt(1), 4000)
		expect(producer.StatusOK, `data-valid-ms="15000"`, true)
		time.Sleep(16 * time.Second)
		expect(producer.StatusStale, warningExpired, true)
		if got := decode[contractFigures](f, "/api/v1/contract?book=b&id=plain"); got.Status != producer.StatusStale {
			t.Errorf("an expired contract is %s", got.Status)
		}

		f.publish(book, frameAt(20), 4000)
		f.views = nil
		for _, route := range routes[1:5] {
			if response := f.get(route); response.Code != http.StatusNotFound && response.Body.String() != "{\"books\":[]}\n" {
				t.Errorf("%s shows a lost book: %s", route, response.Body)
			}
		}
		f.own(service.View{Book: book})
		expect(statusStarting, "The first figures follow", false)
	})
}

func TestRequestsShareOnePassAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, a, b := newFixture(t, nil), newBook("a", 1), newBook("b", 1)
		var running atomic.Int64
		f.inPass = func() {
			if running.Add(1) > 1 {
				t.Error("two passes ran at once")
			}
			time.Sleep(100 * time.Millisecond)
			running.Add(-1)
		}
		ask := func(liability float64, passes int64) {
			t.Helper()
			var requests sync.WaitGroup
			for i := range 20 {
				requests.Go(func() {
					if got := decode[contractFigures](f, "/api/v1/contract?id=plain&book="+"ab"[i%2:][:1]); got.Liability.Value != liability {
						t.Errorf("got %v, want %v", got.Liability, liability)
					}
				})
			}
			if requests.Wait(); f.passes.Load() != passes {
				t.Errorf("made %d passes, want %d", f.passes.Load(), passes)
			}
		}
		f.publish(a, frameAt(0), 400)
		f.publish(b, frameAt(0), 400)
		started := time.Now()
		ask(100, 2)
		ask(100, 2)
		if took := time.Since(started); took != 600*time.Millisecond {
			t.Errorf("two passes and the rest between them took %v", took)
		}
		f.publish(a, frameAt(1), 800)
		f.publish(b, frameAt(1), 800)
		ask(200, 4)
		time.Sleep(keepPass + time.Second)
		ask(200, 6)
	})
}

func TestOnlyTheTokenAdmits(t *testing.T) {
	token, tokenErr := "sesame", error(nil)
	f := newFixture(t, func() (string, error) { return token, tokenErr })
	f.publish(newBook("b", 1), frameAt(0), 4000)
	expect := func(authorization string, want int) {
		t.Helper()
		for _, route := range routes {
			request := httptest.NewRequest(http.MethodGet, "http://risk.example"+route, nil)
			request.Header.Set("Authorization", authorization)
			if response := f.do(request); response.Code != want || strings.Contains(response.Body.String(), "sesame") {
				t.Errorf("%s with %q: got %d %s, want %d", route, authorization, response.Code, response.Body, want)
			}
		}
	}
	expect("Bearer sesame", http.StatusOK)
	expect("Basic bWU6c2VzYW1l", http.StatusOK) // me:sesame
	for _, wrong := range []string{"", "Bearer ", "Bearer sesam", "Bearer sesame2", "sesame", "Basic c2VzYW1lOg=="} {
		expect(wrong, http.StatusUnauthorized)
	}
	token = "rotated"
	expect("Bearer sesame", http.StatusUnauthorized)
	token = " "
	expect("", http.StatusServiceUnavailable)
	token, tokenErr = "", errors.New("the file is gone")
	expect("", http.StatusServiceUnavailable)
}

func TestWithoutATokenOnlyLoopbackNamesAreAnswered(t *testing.T) {
	f := newFixture(t, nil)
	for host, want := range map[string]int{
		"localhost:8081": 200, "127.0.0.1:8081": 200, "[::1]:8081": 200, "LOCALHOST": 200,
		"rebound.example:8081": 403, "localhost.example": 403, "127.0.0.1.example": 403, "": 403,
	} {
		request := httptest.NewRequest(http.MethodGet, "/", nil)
		request.Host = host
		if response := f.do(request); response.Code != want || !strings.HasPrefix(response.Header().Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("Host %q: got %d %v, want %d", host, response.Code, response.Header(), want)
		}
	}
}

// BenchmarkPage draws a whole day of 50 books with five indices.
func BenchmarkPage(b *testing.B) {
	f := newFixture(b, nil)
	for i := range 50 {
		book := newBook(fmt.Sprint("book", i), 5)
		for second := 0; second < 23400; second += 40 {
			f.publish(book, frameAt(second), 4e9+1e5*float64(second%1000))
		}
	}
	for name, route := range map[string]string{"list": "/", "book": "/?book=book7"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(float64(f.get(route).Body.Len())/1000, "kB")
			}
		})
	}
}
