package benchmark

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

func build(b *testing.B) (program string) {
	program = filepath.Join(b.TempDir(), "intraval.exe")
	output, err := exec.CommandContext(b.Context(), "go", "build", "-o", program, "github.com/intraval/intraval/cmd/intraval").CombinedOutput()
	if err != nil {
		b.Fatalf("building the program: %v\n%s", err, output)
	}
	return program
}

// process is "intraval run", until the benchmark ends.
type process struct {
	*os.Process
	httpAddr string
	ended    chan struct{}
}

func startProcess(b *testing.B, program string, settings []string) *process {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	p := &process{httpAddr: free.Addr().String(), ended: make(chan struct{})}
	must(b, free.Close())

	command := exec.CommandContext(b.Context(), program, "run")
	command.Env = append(append(os.Environ(), settings...), "INTRAVAL_HTTP_ADDR="+p.httpAddr, "INTRAVAL_LOG_LEVEL=warn")
	command.Stderr = os.Stderr
	must(b, command.Start())
	p.Process = command.Process
	go func() {
		defer close(p.ended)
		_ = command.Wait() // it is killed at the end, and await notices an earlier exit
	}()
	b.Cleanup(func() { <-p.ended })
	return p
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// metrics returns each metric summed over its labels.
func (p *process) metrics(b *testing.B) map[string]float64 {
	request, err := http.NewRequestWithContext(b.Context(), http.MethodGet, "http://"+p.httpAddr+"/metrics", nil)
	must(b, err)
	request.Header.Set("Accept-Encoding", "identity")
	response, err := http.DefaultClient.Do(request)
	must(b, err)
	defer func() { must(b, response.Body.Close()) }()
	sums := map[string]float64{}
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		if line := lines.Text(); !strings.HasPrefix(line, "#") {
			value, err := strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64)
			must(b, err)
			sums[line[:strings.IndexAny(line, "{ ")]] += value
		}
	}
	must(b, lines.Err())
	return sums
}

// peakResidentBytes is known only on Linux.
func (p *process) peakResidentBytes() (bytes float64, known bool) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Pid))
	if err != nil {
		return 0, false
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	return 1024 * kibibytes, err == nil
}
