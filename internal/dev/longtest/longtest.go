// Package longtest keeps the slowest tests out of a plain go test. Their names
// begin with TestLong, and they run under the build tag integration.
package longtest

import "testing"

// Only skips the test unless that tag is set.
func Only(t *testing.T) {
	t.Helper()
	if !enabled {
		t.Skip("run this with: go test -tags integration -run ^TestLong ./...")
	}
}
