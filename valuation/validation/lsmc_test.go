package validation

import (
	"testing"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
)

func TestLongLSMCFollowsAPutUpTheLadder(t *testing.T) {
	longtest.Only(t)
	if kernel, _ := valuation.ResolveKernel(""); testing.Short() || kernel == "go" {
		t.Skip("this test needs a vector kernel, and no -short")
	}
	m := mustRun(t, putBook(130), Options{Methods: []string{"lsmc"}, Paths: 1 << 14}).Methods[0]
	if m.Status != StatusOK || m.LiabilityFit != nil {
		t.Fatalf("got %+v, want totals alone", m)
	}
	// One contract has no sampling error, so these are the polynomials' own.
	wantNear(t, "the liability's error", *m.Liability, 0, 0.005)
	wantNear(t, "the delta's error", *m.Delta, 0, 0.02)
	wantNear(t, "the SCR's error", *m.SCR, 0, 0.02)
}
