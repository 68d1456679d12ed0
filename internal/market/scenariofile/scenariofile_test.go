package scenariofile

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const clean = "1,1.002,1.015\n1,1.125,1.001\n"

var cleanPaths = [][]float64{{1.002, 1.015}, {1.125, 1.001}}

func savedForms(tb testing.TB) map[string]string {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	if err != nil {
		tb.Fatal(err)
	}
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	if _, err := zipper.Write([]byte(clean)); err != nil || zipper.Close() != nil {
		tb.Fatal("cannot compress", err)
	}
	return map[string]string{
		"clean":          clean,
		"mark":           "\ufeff" + clean,
		"UTF-16":         wide,
		"gzip":           zipped.String(),
		"semicolons":     strings.ReplaceAll(clean, ",", ";"),
		"decimal commas": strings.NewReplacer(",", ";", ".", ",").Replace(clean),
		"tabs":           strings.NewReplacer(",", "\t", ".", ",", "\n", "\r\n").Replace(clean),
		"quoted commas":  `1,"1,002","1,015"` + "\n" + `1,"1,125","1,001"`,
		"titles":         "Paths of June\n\nV1,V2,V3\n" + clean + ",,\n",
		"trailing comma": strings.ReplaceAll(clean, "\n", ",\n"),
		"percent":        "100%,100.2%,101.5%\n100%,112.5%,100.1%",
	}
}

func TestSavedFormsGiveTheSamePaths(t *testing.T) {
	for name, content := range savedForms(t) {
		if got, err := read(name, strings.NewReader(content), 4); err != nil || !reflect.DeepEqual(got, cleanPaths) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"":                       "the file is empty",
		"1 1.01 1.02\n":          "no row of numbers",
		"1\n1\n":                 "line 1: a path needs a 1 and then",
		"1,1.01\n":               "at least two",
		clean + "1,1.01\n":       "line 3: the row ends at column 2, but line 1 ends at column 3",
		clean + "1,1,1,1\n":      "line 3: the row ends at column 4",
		clean + "100,101,99\n":   `line 3, column 1: a path starts with 1, not "100"`,
		clean + "1,0.01,-0.02\n": `line 3, column 3: a gross return is above zero, not "-0.02"`,
		clean + "1,0,1\n":        "line 3, column 2: a gross return is above zero",
		clean + "1,0.002,0.003":  `line 3, column 3: "0.003" and most of its row look like net returns`,
		clean + "1,101,103\n":    `line 3, column 3: "103" and most of its row look like index levels`,
		clean + "1,,1\n":         "line 3, column 2: a number is needed",
		"NaN,NaN,NaN\n" + clean:  `line 1, column 1: "NaN" is not a number`,
		"1,\"1\n" + clean:        "line 1: a quote is opened",
		clean + clean:            "line 4: more than 6 returns",
	} {
		limit := 100
		if content == clean+clean {
			limit = 6
		}
		if _, err := read("A.csv", strings.NewReader(content), limit); err == nil ||
			!strings.HasPrefix(err.Error(), "A.csv: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", content, err, want)
		}
	}
}

func TestPathThatSpellsItsColumnNumbersIsKept(t *testing.T) {
	if got, err := read("A.csv", strings.NewReader("1,2\n1,0.5\n"), 100); err != nil || !reflect.DeepEqual(got, [][]float64{{2}, {0.5}}) {
		t.Errorf("%v, %v", got, err)
	}
}

func TestLevelsAreToldFromReturns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, logReturn := range map[string]func(month int) float64{
		"equity":        func(int) float64 { return 0.06 * random.NormFloat64() },
		"cash":          func(month int) float64 { return 0.0001 * float64(month+1) },
		"steady stress": func(int) float64 { return -0.03 },
	} {
		var returns, levels strings.Builder
		for range 50 {
			returns.WriteString("\n1")
			levels.WriteString("\n1")
			level := 1.0
			for month := range 36 {
				gross := math.Exp(logReturn(month))
				level *= gross
				fmt.Fprint(&returns, ",", gross)
				fmt.Fprint(&levels, ",", level)
			}
		}
		if _, err := read(name, strings.NewReader(returns.String()), maxReturns); err != nil {
			t.Error(err)
		}
		if _, err := read(name, strings.NewReader(levels.String()), maxReturns); err == nil || !strings.Contains(err.Error(), "index levels") {
			t.Errorf("levels of %s: %v", name, err)
		}
	}
}

func TestLoadFindsAFileForEachIndex(t *testing.T) {
	folder := t.TempDir()
	for name, content := range map[string]string{
		"A.csv": "1,1.1\n1,0.9\n", "b.CSV.gz": savedForms(t)["gzip"], "Long.csv": clean + clean, "Twice.csv": clean, "Twice.csv.gz": clean,
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := Load(folder, []string{"B", "A"}); err != nil || !reflect.DeepEqual(got, [][][]float64{cleanPaths, {{1.1}, {0.9}}}) {
		t.Errorf("%v, %v", got, err)
	}
	for index, want := range map[string]string{
		"C": "add C.csv or C.csv.gz", "Long": "Long.csv has 4 paths, but", "Twice": "both Twice.csv and Twice.csv.gz",
	} {
		if _, err := Load(folder, []string{"A", index}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", index, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, content := range savedForms(f) {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		paths, err := read("A.csv", strings.NewReader(content), 1000)
		if err != nil {
			return
		}
		if len(paths) < 2 || len(paths)*len(paths[0]) > 1000 {
			t.Fatalf("accepted %d paths", len(paths))
		}
		for _, path := range paths {
			if len(path) == 0 || len(path) != len(paths[0]) {
				t.Fatalf("accepted ragged paths %v", paths)
			}
			for _, gross := range path {
				if !(gross > 0) || math.IsInf(gross, 0) {
					t.Fatalf("accepted the return %g", gross)
				}
			}
		}
	})
}
