//go:build integration && unix

package drills

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/intraval/intraval/internal/market/tick"
)

func login(mechanism, username, password string) []string {
	return []string{
		"INTRAVAL_BROKERS=" + strings.Join(brokers.addresses(secureOffset), ","), "INTRAVAL_TLS_CA=" + brokers.authority.PEM,
		"INTRAVAL_SASL_MECHANISM=" + mechanism, "INTRAVAL_SASL_USERNAME=" + username, "INTRAVAL_SASL_PASSWORD=" + password,
	}
}

// The service starts with no rights, and is granted those of docs/guides/security.md as it asks for them.
func TestServiceNamesEachMissingACL(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	user := strings.TrimSuffix(r.prefix, ".")
	_, err := brokers.admin.AlterUserSCRAMs(t.Context(), nil, []kadm.UpsertSCRAM{
		{User: user, Mechanism: kadm.ScramSha512, Iterations: 4096, Password: password},
	})
	must(t, err)
	allow := func(operation kadm.ACLOperation, uses ...string) {
		for _, use := range uses {
			_, err := brokers.admin.CreateACLs(t.Context(), kadm.NewACLs().Allow("User:"+user).AllowHosts().
				Topics(r.topic(use)).ResourcePatternType(kadm.ACLPatternLiteral).Operations(operation))
			must(t, err)
		}
	}
	own := []string{liabilities, deltas, scr, rejected, state}
	r.flow()
	settings := login("SCRAM-SHA-512", user, password)
	s := r.start(append(settings, "INTRAVAL_LOG_LEVEL=debug")...)
	awaitCheck := func(passes bool, text string, other ...string) {
		var output []byte
		if !eventually(func() bool {
			output, err = command(slices.Concat(r.settings, settings, other), program, "check").CombinedOutput()
			return passes == (err == nil) && strings.Contains(string(output), text)
		}) {
			t.Fatalf("check never said %q, but:\n%s", text, output)
		}
	}
	awaitComplaint := func(text string) {
		await(t, "a complaint of "+text, func() bool {
			_, cause := s.get("/readyz")
			return strings.Contains(cause, text)
		})
	}

	awaitComplaint("no ACL allows this user to Describe")
	allow(kadm.OpDescribe, append(own, ticks)...)
	awaitComplaint("no ACL allows this user to Create")
	awaitCheck(false, "no ACL allows this user to Create")
	awaitCheck(false, "wrong username or password", "INTRAVAL_SASL_PASSWORD=other")
	allow(kadm.OpCreate, own...)
	s.awaitLog("not authorized")
	awaitCheck(false, "feed "+r.topic(ticks)+": no ACL allows this user to Read")
	allow(kadm.OpRead, ticks, state)
	awaitComplaint("no ACL allows this user to Write")
	awaitCheck(false, r.topic(deltas)+": no ACL allows this user to Write")
	allow(kadm.OpWrite, own...)
	r.awaitFigures()
	s.awaitCheckpoints(1)
	await(t, "readiness", s.isReady)

	// So far it has run alone. It joins the group without a break in the stream.
	s.awaitLog("(INTRAVAL_GROUP): no ACL allows this user to Read it")
	awaitCheck(true, "GROUP: no ACL allows this user to Read")
	epoch := r.current(deltas).Epoch
	_, err = brokers.admin.CreateACLs(t.Context(), kadm.NewACLs().Allow("User:"+user).AllowHosts().
		Groups(r.prefix+"GROUP").ResourcePatternType(kadm.ACLPatternLiteral).Operations(kadm.OpRead))
	must(t, err)
	await(t, "a rebalance", func() bool { return s.metric("intraval_rebalances_total") > 0 })
	if m := r.awaitMessageSince(time.Now()); m.Epoch != epoch {
		t.Errorf("joining the group took the epoch from %d to %d", epoch, m.Epoch)
	}
	awaitCheck(true, "has 1 member now")
	if s.hasLogged(password) {
		t.Error("the password is in the log")
	}
}

func TestFeedSaysWhyItIsRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	file := filepath.Join(t.TempDir(), "ticks.jsonl")
	r.next(1)
	must(t, os.WriteFile(file, tick.Encode(r.last()), 0o600))
	stranger := login("PLAIN", "stranger", password)
	for _, c := range []struct {
		want     string
		settings []string
	}{
		{"no ACL allows", stranger},
		{"wrong username or password", login("PLAIN", "stranger", password+"!")},
		{"wrong username or password", login("SCRAM-SHA-512", "stranger", password)},
		{"does not offer this way to log in", login("SCRAM-SHA-256", "stranger", password)},
		{"unknown CA", slices.Concat(stranger, []string{"INTRAVAL_TLS_CA=", "INTRAVAL_TLS=true"})},
		{"requires a login", stranger[:2]},
		{"requires TLS", stranger[:1]},
		{"does not speak TLS", stranger[1:2]},
		{"expects no login", stranger[2:]},
		{"does not exist", []string{"INTRAVAL_TICKS_TOPIC=absent"}},
	} {
		var output []byte
		// A loaded broker may let a first attempt time out.
		if !eventually(func() bool {
			var err error
			output, err = command(slices.Concat(r.settings, c.settings), program, "feed", "--ticks", file).CombinedOutput()
			return err == nil || !strings.Contains(string(output), "timeout") && !strings.Contains(string(output), "deadline")
		}) || !strings.Contains(string(output), c.want) || strings.Contains(string(output), password) {
			t.Errorf("want a message with %q and no password, got %s", c.want, output)
		}
	}
}
