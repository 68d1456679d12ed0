package check

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// deployed returns the text of all that is deployed or rendered, by a name for errors.
func deployed(t *testing.T) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for _, root := range []string{chart, "../compose.yaml", "../compose", repository + "/Dockerfile", guide} {
		must(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				texts[path] = read(t, path)
			}
			return err
		}))
	}
	for name, args := range valueSets(t) {
		texts["the release "+name] = render(t, args...).text
	}
	return texts
}

// programVariables are those that the config package reads: by a field's tag,
// by a call or a constant, or as a credential, which has a twin ending in _FILE.
func programVariables(t *testing.T) map[string]bool {
	t.Helper()
	files, err := filepath.Glob(repository + "/config/*.go")
	must(t, err)
	reading := regexp.MustCompile(`(env:|Getenv\(|credential = |\w += )"(INTRAVAL_\w+)"`)
	variables := map[string]bool{}
	for _, file := range files {
		if strings.HasSuffix(file, "_test.go") {
			continue
		}
		for _, match := range reading.FindAllStringSubmatch(read(t, file), -1) {
			variables[match[2]] = true
			if strings.HasPrefix(match[1], "credential") {
				variables[match[2]+"_FILE"] = true
			}
		}
	}
	return variables
}

func TestEveryVariableExists(t *testing.T) {
	variables := programVariables(t)
	variable := regexp.MustCompile(`INTRAVAL_\w+`)
	for source, text := range deployed(t) {
		for _, name := range variable.FindAllString(text, -1) {
			if !variables[name] {
				t.Errorf("%s names %s, which the program does not read", source, name)
			}
		}
	}
}

func TestEveryMetricExists(t *testing.T) {
	texts := deployed(t)
	p := startPod(t, render(t, valueSets(t)["least"]...))
	// The lag has no series until a tick has been read.
	t.Setenv("INTRAVAL_BROKERS", p.env["INTRAVAL_BROKERS"])
	run(t, intraval, "feed", "--ticks", write(t, filepath.Join(p.root, "ticks.csv"), "time,symbol,value\n2020-03-09T13:30:00Z,IDX,99\n"))
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(time.Second) {
		scrape, _ := p.get("/metrics")
		faults := missingSeries(texts, scrape)
		if len(faults) == 0 {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("the program does not export:\n%s", strings.Join(faults, "\n"))
		}
	}
}

var (
	selector = regexp.MustCompile(`\b((?:intraval|process)_[a-z_]+)(\{[^}]*\})?`)
	// The labels whose values the program fixes.
	matcher = regexp.MustCompile(`(status|outcome|step)=~?\\?"([a-z_|]+)`)
)

func missingSeries(texts map[string]string, scrape string) (faults []string) {
	for source, text := range texts {
		for _, found := range selector.FindAllStringSubmatch(text, -1) {
			metric := found[1]
			if !strings.Contains(scrape, "\n"+metric+"{") && !strings.Contains(scrape, "\n"+metric+" ") {
				faults = append(faults, metric+", named in "+source)
			}
			for _, label := range matcher.FindAllStringSubmatch(found[2], -1) {
				for value := range strings.SplitSeq(label[2], "|") {
					pair := label[1] + `="` + value + `"`
					if !regexp.MustCompile(`\n` + metric + `\{.*` + pair).MatchString(scrape) {
						faults = append(faults, metric+"{"+pair+"}, named in "+source)
					}
				}
			}
		}
	}
	return faults
}
