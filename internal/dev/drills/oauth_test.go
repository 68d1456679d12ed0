//go:build integration && unix

package drills

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/market/tick"
)

func tokenLogin(settings ...string) []string {
	return append([]string{
		"INTRAVAL_BROKERS=" + strings.Join(brokers.addresses(oauthOffset), ","), "INTRAVAL_TLS_CA=" + brokers.authority.PEM,
		"INTRAVAL_SASL_MECHANISM=OAUTHBEARER", "INTRAVAL_OAUTH_EXTENSIONS=logicalCluster=lkc-1,identityPoolId=pool-1",
	}, settings...)
}

// The brokers end each login after -login. Tokens last twice that, and
// the issuer is down when their renewal is first due.
func TestStreamOutlivesItsLogins(t *testing.T) {
	t.Parallel()
	const logins, longestGap = 5, 3 * time.Second
	settings := tokenLogin("INTRAVAL_OAUTH_TOKEN_URL="+brokers.issuer.TokenURL, "INTRAVAL_OAUTH_CA="+brokers.authority.PEM,
		"INTRAVAL_OAUTH_CLIENT_ID="+kafkatest.ClientID, "INTRAVAL_OAUTH_CLIENT_SECRET="+password, "INTRAVAL_OAUTH_AUDIENCE="+audience,
		"INTRAVAL_LOG_LEVEL=debug")
	// The short form shares the machine with other drills, so it is not timed, and has the timeouts that suit Event Hubs.
	isTimed := *loginLife >= time.Minute
	if !isTimed {
		settings = append(settings, "INTRAVAL_REQUEST_TIMEOUT=60s", "INTRAVAL_SESSION_TIMEOUT=30s")
	}
	brokers.issuer.GoDownAfterEachToken(*loginLife * 11 / 10)
	r := newRig(t)
	stopFeed := r.flow()
	s := r.start(settings...)
	r.awaitFigures()
	s.awaitLog("the group has shared the books out")
	epoch, rebalances, logged, first := r.current(deltas).Epoch, s.metric("intraval_rebalances_total"), len(s.log()), len(r.messages(deltas))

	time.Sleep(logins * *loginLife)
	r.awaitFigures()
	messages := r.messages(deltas)[first-1:]
	stopFeed()
	r.awaitFigures()

	var gap time.Duration
	for i, m := range messages[1:] {
		gap = max(gap, m.arrived.Sub(messages[i].arrived))
	}
	tokens, outages := brokers.issuer.History()
	t.Logf("%d ticks, %d tokens, %d requests to an issuer that was down; the longest gap in %d deltas was %.2f s",
		len(r.history()), len(tokens), outages, len(messages), gap.Seconds())
	if isTimed && gap > longestGap {
		t.Errorf("the stream stood still for %v", gap)
	}
	if len(tokens) < 3 || outages == 0 {
		t.Error("the stream did not outlive two tokens and an outage")
	}
	if r.current(deltas).Epoch != epoch || s.metric("intraval_rebalances_total") != rebalances {
		t.Error("the group was rebalanced")
	}
	for line := range strings.Lines(s.log()[logged:]) {
		if strings.Contains(line, "error=") || strings.Contains(line, "level=ERROR") {
			t.Errorf("the log has %s", line)
		}
	}
	if s.hasLogged(password) || slices.ContainsFunc(tokens, s.hasLogged) {
		t.Error("a secret is in the log")
	}
	r.audit()
}

func TestBrokersJudgeAGivenToken(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	file := filepath.Join(t.TempDir(), "ticks.jsonl")
	r.next(1)
	must(t, os.WriteFile(file, tick.Encode(r.last()), 0o600))
	good, foreign := brokers.issuer.Sign(audience, time.Hour), brokers.issuer.Sign("another", time.Hour)
	for name, token := range map[string]string{
		"good": good, "for another audience": foreign, "expired": brokers.issuer.Sign(audience, -time.Hour),
		"wrongly signed": good[:strings.LastIndex(good, ".")] + foreign[strings.LastIndex(foreign, "."):],
	} {
		settings := tokenLogin("INTRAVAL_OAUTH_TOKEN="+token, "INTRAVAL_REQUEST_TIMEOUT=60s")
		output, err := command(slices.Concat(r.settings, settings), program, "feed", "--ticks", file).CombinedOutput()
		isRefused := strings.Contains(string(output), "the login was refused") && strings.Contains(string(output), "INTRAVAL_OAUTH_TOKEN_FILE")
		if (err == nil) != (token == good) || isRefused == (token == good) || strings.Contains(string(output), token) {
			t.Errorf("a token that is %s gave %v: %s", name, err, output)
		}
	}
}
