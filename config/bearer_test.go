package config

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestATokenIsSharedRenewedEarlyAndKeptThroughAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var attempts atomic.Int64
		var isSilent atomic.Bool
		cache := &tokenCache{fetch: func(ctx context.Context) (token, error) {
			number := attempts.Add(1)
			if isSilent.Load() {
				<-ctx.Done()
				return token{}, ctx.Err()
			}
			return token{strconv.FormatInt(number, 10), time.Now().Add(time.Hour)}, nil
		}}
		expect := func(after time.Duration, want string, wantAttempts int64) token {
			t.Helper()
			time.Sleep(after)
			asked := time.Now()
			got, err := cache.token(t.Context())
			if got.value != want || attempts.Load() != wantAttempts || want == "" && !errors.Is(err, context.DeadlineExceeded) {
				t.Fatalf("got token %q and %v after %d attempts, want %q after %d", got.value, err, attempts.Load(), want, wantAttempts)
			}
			if want != "" && time.Since(asked) > fetchPatience {
				t.Fatalf("a login waited %v for a token that was there", time.Since(asked))
			}
			return got
		}
		expect(0, "1", 1)
		expect(29*time.Minute, "1", 1)

		// The second came unasked, half way through the first's life.
		time.Sleep(2 * time.Minute)
		isSilent.Store(true)
		expect(0, "2", 2)
		expect(58*time.Minute, "2", 4)
		expect(2*time.Minute, "", 5)
		expect(0, "", 5) // the issuer is not hammered
		isSilent.Store(false)
		cache.refused(expect(fetchPause, "6", 6))
		expect(fetchPause, "7", 7)

		// One more is fetched unasked, and then none.
		expect(24*time.Hour, "9", 9)
	})
}
