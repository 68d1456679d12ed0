package lifetable

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation"
)

func TestEveryFormatGivesTheSameScale(t *testing.T) {
	asScale := strings.NewReplacer("Annuitant Mortality", "Projection Scale", "0.25", "0.01", "0.5", "-0.002", "1.000", "0", ">1<", ">0<")
	want := valuation.MortalityTable{FirstAge: 98, Rates: []float64{0.01, -0.002, 0}}
	for _, file := range []string{
		asScale.Replace(exportFile), asScale.Replace(xtbmlFile),
		"age,male,female\n98,0.02,0.01\n99,0,-0.002\n100,0,0\n", "Age;Improvement\n98;1%\n99;-0,2%\n100;0\n",
	} {
		got, err := improvements.read("s", strings.NewReader(file), valuation.Female)
		if err != nil || !slices.Equal(got.Notes, []string{"s: the table starts at age 98; younger ages do not improve"}) || !reflect.DeepEqual(got.MortalityTable, want) {
			t.Errorf("%.30q: got %v, %v", file, got, err)
		}
	}
}

func TestWhatIsNoScaleIsRefused(t *testing.T) {
	shortTable := "age,qx\n"
	for age := 40; age <= 70; age++ {
		shortTable += fmt.Sprintf("%d,%f\n", age, 0.001*math.Pow(1.1, float64(age-40)))
	}
	for file, want := range map[string]string{
		xtbmlFile: "a table of death rates", exportFile: "a table of death rates", shortTable: "a table of death rates",
		"age,2020,2021\n60,0.01,0.01\n": "by age and calendar year", "age,year,scale\n60,2020,0.01\n": "by age and calendar year",
		"age,scale\n60,1.5\n": "write 0.015", "age,scale\n60,0.01\n62,0\n": "no rate between",
	} {
		if _, err := improvements.read("s", strings.NewReader(file), valuation.Female); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", file, err, want)
		}
	}
}

func TestScaleG2AsTheSocietyPublishesIt(t *testing.T) {
	data := os.Getenv("INTRAVAL_TEST_DATA")
	if data == "" {
		t.Skip("set INTRAVAL_TEST_DATA to test with the public tables")
	}
	for sex, name := range map[valuation.Sex]string{valuation.Male: "t2583.xml", valuation.Female: "t2584.xml"} {
		got, err := ReadScale(filepath.Join(data, "data/mortality", name), sex)
		if err != nil {
			t.Fatal(err)
		}
		want, err := ReadScale(filepath.Join(data, "data/mortality/scale_g2.csv"), sex)
		if err != nil || got.FirstAge != want.FirstAge || !slices.Equal(got.Rates[:105], want.Rates[:105]) {
			t.Errorf("%s: got %v, want %v, %v", name, got, want, err)
		}
	}
}

func FuzzReadScale(f *testing.F) {
	f.Add("age,male,female\n98,0.02,0.01\n99,0,-0.002\n")
	f.Add(strings.NewReplacer("Annuitant Mortality", "Projection Scale", "0.25", "0.01", "0.5", "0", "1.000", "0", ">1<", ">0<").Replace(xtbmlFile))
	f.Fuzz(func(t *testing.T, file string) {
		got, err := improvements.read("s", strings.NewReader(file), valuation.Female)
		if err == nil && (len(got.Rates) == 0 || slices.ContainsFunc(got.Rates, func(rate float64) bool { return !(math.Abs(rate) <= maxImprovement) })) {
			t.Errorf("accepted %v", got)
		}
	})
}
