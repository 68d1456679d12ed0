//go:build integration && unix

package drills

import (
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/demo/synthetic"
)

var (
	kills       = flag.Int("kills", 5, "how often TestKills kills the service")
	faults      = flag.Int("faults", 2, "how many faults TestPartsThroughFaults meets, besides its roll")
	soak        = flag.Duration("soak", 0, "how long TestSoak lasts; without it, it is skipped")
	loginLife   = flag.Duration("login", 4*time.Second, "how long the brokers honour a token's login; TestStreamOutlivesItsLogins lasts five")
	leak        = flag.Bool("leak", false, "plant a leak in the program, on which TestSoak must fail")
	seed        = flag.Uint64("seed", 1, "of the ticks and the moments of the kills")
	brokerCount = flag.Int("brokers", 3, "the size of the cluster, 1 to 3")
	contracts   = flag.Int("contracts", 10_000, "the size of the book")
)

// patience is long enough for a loaded machine.
const patience = 4 * time.Minute

// What all tests share.
var (
	program, bookFile string
	brokers           *kafkaCluster
)

func TestMain(m *testing.M) {
	flag.Parse()
	if err := runTests(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runTests(m *testing.M) error {
	dir, err := os.MkdirTemp("", "intraval-integration-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	program = filepath.Join(dir, "intraval")
	build := []string{"build", "-o", program}
	if *leak {
		build = append(build, "-overlay", "testdata/leak.json")
	}
	if output, err := exec.Command("go", append(build, "../../../cmd/intraval")...).CombinedOutput(); err != nil {
		return fmt.Errorf("building the program: %w\n%s", err, output)
	}
	if bookFile, err = synthetic.Write(dir, "paper", *contracts, 1); err != nil {
		return err
	}
	if brokers, err = newCluster(dir, *brokerCount); err != nil {
		return err
	}
	defer brokers.close()
	if err := brokers.startAll(); err != nil {
		return err
	}
	m.Run()
	return nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(condition func() bool) bool {
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func await(t *testing.T, what string, condition func() bool) {
	t.Helper()
	if !eventually(condition) {
		t.Fatalf("gave up waiting for %s", what)
	}
}

func loopback(port int) string { return fmt.Sprintf("127.0.0.1:%d", port) }

func isFree(port int) bool {
	listener, err := net.Listen("tcp", loopback(port))
	return err == nil && listener.Close() == nil
}
