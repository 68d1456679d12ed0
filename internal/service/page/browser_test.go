//go:build integration

package page

import (
	"bytes"
	"context"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// browse returns the document once it has loaded.
// It fails if the page breaks its own policy, or its script throws.
func browse(t *testing.T, address string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	chromium := exec.CommandContext(ctx, "chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--user-data-dir="+t.TempDir(), "--enable-logging=stderr", "--dump-dom", address)
	var log bytes.Buffer
	chromium.Stderr, chromium.WaitDelay = &log, 5*time.Second
	dom, err := chromium.Output()
	if err != nil {
		t.Fatalf("chromium: %v\n%s", err, &log)
	}
	if complaint := regexp.MustCompile(`.*(Content Security Policy|Uncaught|Error: <).*`).Find(log.Bytes()); complaint != nil {
		t.Errorf("%s", complaint)
	}
	return string(dom)
}

// serve has answer write each load of the page, counted from 1, until the last.
// Chromium dumps the document once it has loaded, so an image is added that
// arrives only then. Loads follow each other, so all before it have taken effect.
func serve(t *testing.T, f *fixture, last int64, answer func(n int, r *http.Request) *httptest.ResponseRecorder) string {
	var loads atomic.Int64
	reached := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/":
			if n := loads.Add(1); n < last {
				response := answer(int(n), r)
				maps.Copy(w.Header(), response.Header())
				w.WriteHeader(response.Code)
				_, _ = w.Write(bytes.Replace(response.Body.Bytes(), []byte("</main>"), []byte(`</main><img src="held">`), 1))
				return
			} else if n == last {
				close(reached)
			}
			<-r.Context().Done()
		case "/held":
			select {
			case <-reached:
			case <-r.Context().Done():
			}
		default:
			f.handler.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func expectAll(t *testing.T, dom string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(html.UnescapeString(dom), want) {
			t.Errorf("%s is not in\n%s", want, dom)
		}
	}
}

const connected, lost = `role="alert" hidden="">`, `role="alert">`

func TestABrowserWithTheTokenFollowsABookThroughAnOutage(t *testing.T) {
	t.Parallel()
	f, book := newFixture(t, func() (string, error) { return "sesame", nil }), newBook(hostile, 5)
	address := serve(t, f, 6, func(n int, r *http.Request) *httptest.ResponseRecorder {
		if n == 3 { // after the challenge and the first load
			response := httptest.NewRecorder()
			http.Error(response, "no upstream", http.StatusBadGateway)
			return response
		}
		f.publish(book, frameAt(n), 1111*float64(n))
		return f.do(r)
	})
	dom := browse(t, strings.Replace(address, "//", "//me:sesame@", 1))
	expectAll(t, dom, `<p class="amount">5,555 `, `class="status ok"`, connected,
		"<h1><bdi>"+hostile+"</bdi></h1>", "<td><bdi>"+hostile+"</bdi></td>", "<bdi>"+hostile+"4</bdi>")
	withoutAttributes := regexp.MustCompile(`="[^"]*"`).ReplaceAllString(dom, "")
	if images, bands := strings.Count(withoutAttributes, "<img"), strings.Count(dom, `class="band" d="M`); images != 2 || bands != 7 {
		t.Errorf("found %d images and %d bands, want the icon and the held image, and the bands of the liability, five deltas and the SCR", images, bands)
	}
}

func TestABrowserMarksEveryBookStaleWhenTheServiceIsGone(t *testing.T) {
	t.Parallel()
	f := newFixture(t, nil)
	dom := browse(t, serve(t, f, 3, func(n int, r *http.Request) *httptest.ResponseRecorder {
		if n > 1 {
			brokenOff := httptest.NewRecorder()
			brokenOff.Header().Set("Content-Length", "1")
			return brokenOff
		}
		for i := range 50 {
			f.publish(newBook(fmt.Sprint("book", i), 5), frameAt(0), 1111)
		}
		return f.do(r)
	}))
	expectAll(t, dom, lost)
	if stale := strings.Count(dom, `class="status stale"`); stale != 50 {
		t.Errorf("%d of 50 books are stale", stale)
	}
}

func TestABrowserCountsValidityDownByItself(t *testing.T) {
	t.Parallel()
	f := newFixture(t, nil)
	dom := browse(t, serve(t, f, 2, func(_ int, r *http.Request) *httptest.ResponseRecorder {
		f.publish(newBook("b", 1), frameAt(0), 1111)
		response := f.do(r)
		response.Body = bytes.NewBuffer(regexp.MustCompile(`data-valid-ms="\d+"`).ReplaceAll(response.Body.Bytes(), []byte(`data-valid-ms="300"`)))
		return response
	}))
	expectAll(t, dom, `class="status stale"`, connected)
}
