package check

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
)

// loadCompose reads the file with Docker Compose's own loader, which applies its schema.
func loadCompose(t *testing.T) *types.Project {
	t.Helper()
	folder, err := filepath.Abs("..")
	must(t, err)
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir: folder, ConfigFiles: []types.ConfigFile{{Filename: filepath.Join(folder, "compose.yaml")}},
	})
	must(t, err)
	return project
}

func TestComposeHasItsFilesAndStaysOnLoopback(t *testing.T) {
	for name, service := range loadCompose(t).Services {
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes %s to other machines", name, port.Published)
			}
		}
		for _, volume := range service.Volumes {
			if _, err := os.Stat(volume.Source); volume.Type == types.VolumeTypeBind && err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func TestPrometheusAcceptsItsSettings(t *testing.T) {
	root := t.TempDir()
	for _, volume := range loadCompose(t).Services["prometheus"].Volumes {
		write(t, filepath.Join(root, volume.Target), read(t, volume.Source))
	}
	run(t, "promtool", "check", "config", filepath.Join(root, "etc/prometheus/prometheus.yml"))
}

func TestTheTrialsTicksSuitItsBook(t *testing.T) {
	folder := t.TempDir()
	run(t, intraval, "generate", "--contracts", "50", "--out", folder)
	firstRows := strings.SplitAfter(run(t, "awk", "-f", "../compose/day.awk"), "\n")[:8]
	ticks := write(t, filepath.Join(folder, "day.csv"), strings.Join(firstRows, ""))
	results := run(t, intraval, "replay", "--book", filepath.Join(folder, "book.yaml"), "--ticks", ticks, "--measures", "liability", "--format", "json")
	for _, symbol := range []string{"IDX", "VOL", "RATE"} {
		if !strings.Contains(results, `"`+symbol+`":"2020-03-09T13:30:00`) {
			t.Errorf("the first tick of %s was not used: %s", symbol, results)
		}
	}
}
