package check

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const guide = repository + "/docs/guides/deployment.md"

// The guide's commands are run as they stand, up to those that need a cluster.
func TestTheGuideLeadsToAWorkingRelease(t *testing.T) {
	_, text, _ := strings.Cut(read(t, guide), "\n### 2. ")
	text, _, _ = strings.Cut(text, "\n### 5. ")
	folder, tools := t.TempDir(), t.TempDir()
	deploy, err := filepath.Abs("..")
	must(t, err)
	must(t, os.Symlink(deploy, filepath.Join(folder, "deploy")))
	must(t, os.Symlink(helm, filepath.Join(tools, "helm")))
	must(t, os.Symlink(intraval, filepath.Join(tools, "intraval")))
	t.Setenv("PATH", tools+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Chdir(folder)
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(text, -1) {
		run(t, "sh", "-e", "-c", block[1])
	}
	startPod(t, decode(t, read(t, "release.yaml")))
}
