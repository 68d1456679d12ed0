package machine

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// permissions returns those of the page at an address, such as "r-xp", or nothing if there is none.
func permissions(t *testing.T, at uintptr) string {
	t.Helper()
	regions, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		t.Fatal(err)
	}
	for region := range strings.Lines(string(regions)) {
		var from, to uintptr
		var mode string
		if _, err := fmt.Sscanf(region, "%x-%x %s", &from, &to, &mode); err != nil {
			t.Fatal(err)
		}
		if from <= at && at < to {
			return mode
		}
	}
	return ""
}

func TestBackEndsSealTheirPagesAndFreeThem(t *testing.T) {
	eachNative(t, func(t *testing.T, name string) {
		code := Compile(counting, name)
		at := uintptr(unsafe.Pointer(&code.native.pages[0]))
		runtime.GC()
		if got := permissions(t, at); got != "r-xp" {
			t.Fatalf("the code's page is %q, want r-xp", got)
		}
		countAtDepth(t, code, 0)
		for tries := 0; strings.Contains(permissions(t, at), "x"); tries++ {
			if tries == 1000 {
				t.Fatal("the page outlived its code")
			}
			runtime.GC()
			time.Sleep(10 * time.Millisecond)
		}
	})
}

// A process cannot take back this rule, which is systemd's MemoryDenyWriteExecute, so the test starts another.
func TestGoTakesOverWhereTheSystemForbidsCode(t *testing.T) {
	const isChild = "INTRAVAL_TEST_FORBID_CODE"
	if os.Getenv(isChild) != "" {
		eachNative(t, func(t *testing.T, name string) {
			if err := unix.Prctl(unix.PR_SET_MDWE, unix.PR_MDWE_REFUSE_EXEC_GAIN, 0, 0, 0); err != nil {
				t.Skip("this system has no such rule:", err)
			}
			mustFallBack(t, name, "the system gives no pages") // though the self-test had some
			backends[name] = &backend{newTarget: backends[name].newTarget}
			mustFallBack(t, name, "the system gives no pages")
		})
		return
	}
	eachNative(t, func(t *testing.T, _ string) {
		child := exec.Command(os.Args[0], "-test.v", "-test.run", t.Name())
		child.Env = append(os.Environ(), isChild+"=1")
		switch output, err := child.CombinedOutput(); {
		case strings.Contains(string(output), "--- SKIP"):
			t.Skipf("%s", output)
		case err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()):
			t.Errorf("%v\n%s", err, output)
		}
	})
}
