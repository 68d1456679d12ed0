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

const (
	exportFile = "Table Name:,Trial \x96 Female\nContent Type:,Annuitant Mortality\n\nTable # ,1\nScaling Factor:,0\n" +
		"\"Row, Column (if applicable)->ScaleType:\",Age\n\nRow\\Column,1\n98,0.25\n99,0.5\n100,1.000\n"
	xtbmlFile = `<?xml version="1.0" encoding="utf-16"?>
<XTbML><ContentClassification><TableName>Trial, Female</TableName><ContentType>Annuitant Mortality</ContentType></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef><ScaleType>Age</ScaleType></AxisDef></MetaData><Values><Axis>
<Y t="98">0.25</Y>
<Y t="99">0.5</Y>
<Y t="100">1</Y>
</Axis></Values></Table></XTbML>`
)

var soundFiles = []string{
	exportFile, xtbmlFile,
	"age,male,female\n97,0.2,\n98,0.3,0.25\n99,0.6,0.5\n100,1,1\n",
	"My table\nAge;q(x)\n100;1,000\n99;50%\n98;0,25\n",
}

func TestEveryFormatGivesTheSameTable(t *testing.T) {
	want := valuation.MortalityTable{FirstAge: 98, Rates: []float64{0.25, 0.5, 1}}
	for _, file := range soundFiles {
		got, err := deaths.read("m", strings.NewReader(file), valuation.Female)
		if err != nil || len(got.Notes) > 0 || !reflect.DeepEqual(got.MortalityTable, want) {
			t.Errorf("%.30q: got %v, %v", file, got, err)
		}
	}
}

func TestNotes(t *testing.T) {
	for file, want := range map[string]string{exportFile: "used for male lives", "age,qx\n60,0.01\n": "stops at age 60"} {
		if got, err := deaths.read("m", strings.NewReader(file), valuation.Male); err != nil || len(got.Notes) != 1 || !strings.Contains(got.Notes[0], want) {
			t.Errorf("got %q, %v; want %q", got.Notes, err, want)
		}
	}
}

func TestUnusableTables(t *testing.T) {
	change := func(file, from, to string) string { return strings.Replace(file, from, to, 1) }
	for file, want := range map[string]string{
		"age,male\n1,0.1\n":               "no column female",
		"age,qx\n":                        "no rates",
		"age,qx\n1,0.1\n2,\n3,0.1\n":      "line 4, column age: there is no rate between the ages 1 and 3",
		"age,qx\n1,0.1\n1,0.2\n":          "on line 2 too",
		"age,qx\n1.5,0.1\n":               "not a whole age",
		"age,qx\n1,4.5\n":                 "line 2, column qx: 4.5 is not a chance",
		"Row\\Column,1,2\n1,0.1,0.2\n":    "select",
		exportFile + "\nTable # ,2\n":     "a second table",
		xtbmlFile[:len(xtbmlFile)-20]:     "not a readable XTbML",
		"<html><body>Gone</body></html>":  "not a readable XTbML",
		change(xtbmlFile, ">0.5<", ">x<"): `line 5: the rate "x"`,

		change(xtbmlFile, ">0.5<", ">NaN<"):                           "not a chance",
		change(xtbmlFile, "</Table>", "</Table><Table/>"):             "select",
		change(xtbmlFile, "<Axis>", "<Axis><Axis/>"):                  "select",
		change(xtbmlFile, ">Age<", ">Duration<"):                      "not by age",
		change(exportFile, "Annuitant Mortality", "Projection Scale"): "improvement scale",
		change(exportFile, "Factor:,0", "Factor:,3"):                  "scaling factor",
	} {
		if _, err := deaths.read("m", strings.NewReader(file), valuation.Female); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPublishedFormatsAgree(t *testing.T) {
	data := os.Getenv("INTRAVAL_TEST_DATA")
	if data == "" {
		t.Skip("set INTRAVAL_TEST_DATA to test with the Society of Actuaries' tables")
	}
	for sex, names := range [][]string{
		valuation.Male:   {"iam1996.csv", "1996iammale.csv", "t1699.xml"},
		valuation.Female: {"iam1996.csv", "1996iamfemale.csv", "t1698.xml"},
	} {
		var first valuation.MortalityTable
		for i, name := range names {
			got, err := Read(filepath.Join(data, "data", "mortality", name), valuation.Sex(sex))
			if i == 0 {
				first = got.MortalityTable
			}
			if err != nil || got.FirstAge != 5 || len(got.Rates) != 111 || !reflect.DeepEqual(got.MortalityTable, first) {
				t.Errorf("%s: error %v, or not the table of %s", name, err, names[0])
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, file := range soundFiles {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		got, err := deaths.read("m", strings.NewReader(file), valuation.Female)
		if err == nil && (len(got.Rates) == 0 || got.FirstAge < 0 || got.FirstAge+len(got.Rates) > maxAge+1) {
			t.Errorf("accepted %v", got)
		}
		for _, rate := range got.Rates {
			if !(rate >= 0 && rate <= 1) {
				t.Errorf("accepted the rate %v", rate)
			}
		}
	})
}

func TestEachSexGetsItsOwnColumn(t *testing.T) {
	for _, file := range []string{
		"age,qx,qy\n60,0.2,0.1\n",
		"age,qx,qx_f\n60,0.2,0.1\n",
		"age,q_w,q_m\n60,0.1,0.2\n",
		"x,qx,y,qy\n60,0.2,59,\n,,60,0.1\n",
		"Women,,,Men,\nage,qx,,age,qx\n60,0.1,,59,\n,,,60,0.2\n",
		",Males,Females\nage,qx,qx\n60,0.2,0.1\n",
	} {
		for sex, rate := range []float64{valuation.Male: 0.2, valuation.Female: 0.1} {
			got, err := deaths.read("m", strings.NewReader(file), valuation.Sex(sex))
			if err != nil || got.FirstAge != 60 || !slices.Equal(got.Rates, []float64{rate}) || len(got.Unread) > 0 {
				t.Errorf("%q, sex %d: got %v, %v", file, sex, got, err)
			}
		}
	}
}

func TestTablesOfOtherThingsAreRefused(t *testing.T) {
	byAge := func(rate func(years float64) float64) string {
		text := "age,qx\n"
		for years := range 70 {
			text += fmt.Sprintf("%d,%.6f\n", 40+years, rate(float64(years)))
		}
		return text
	}
	dying := func(years float64) float64 { return 0.001 * math.Exp(0.09*years) }
	alive := func(years float64) float64 { return math.Exp((dying(0) - dying(years)) / 0.09) }
	for file, want := range map[string]string{
		byAge(dying): "",
		byAge(func(float64) float64 { return 0.02 }): "",
		byAge(alive): "chances of surviving",
		byAge(func(y float64) float64 { return 1 - dying(y) }):        "chances of surviving",
		byAge(func(y float64) float64 { return 0.1 - y/1000 }):        "turnover",
		byAge(func(y float64) float64 { return alive(y) * dying(y) }): "deaths (dx)",
		byAge(func(y float64) float64 { return 1 - alive(y) }):        "having died",

		strings.Replace(exportFile, "Annuitant Mortality", "Claim Incidence", 1): `a table of "Claim Incidence"`,
		xtbmlFile + xtbmlFile:                         "more follows",
		"age,qx,q_w\n60,0.2,0.1\n":                    "or for withdrawals",
		"age,male,qx\n60,0.2,0.1\n":                   "not clear whose",
		"age,qx,qx_femmes\n60,0.2,0.1\n":              "seems to be for one sex",
		"2019,,2020,\nage,qx,age,qx\n60,0.2,60,0.1\n": "line 2, column qx: it is there 2 times",
	} {
		if _, err := deaths.read("m", strings.NewReader(file), valuation.Female); (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q: got %v, want %q", file, err, want)
		}
	}
}
