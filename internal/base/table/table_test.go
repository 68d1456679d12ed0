package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// readAll reads the columns name, amount and date, as far as content has them.
// It describes each row by its values, or by its fault.
func readAll(content string, options Options, codePage string) (rows []string, err error) {
	source, err := NewSource("t.csv", iotest.HalfReader(strings.NewReader(content)), codePage)
	if err != nil {
		return nil, err
	}
	options.Columns = []string{"name", "amount", "date"}
	r, err := NewReader(source, options)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	name, nameErr := r.Column("name")
	amount, amountErr := r.Column("amount")
	date, dateErr := r.Column("date")
	if err := errors.Join(nameErr, amountErr, dateErr); err != nil {
		return nil, err
	}
	for r.Next() {
		row := r.Text(name)
		if amount != Absent {
			row += " " + strconv.FormatFloat(r.Number(amount), 'f', -1, 64)
		}
		if date != Absent {
			row += " " + r.Time(date).Format(time.RFC3339Nano)
		}
		if fault := r.Fault(); fault != nil {
			row = fault.Error()
		}
		rows = append(rows, strings.TrimSuffix(strings.TrimSpace(row), "T00:00:00Z"))
	}
	return rows, r.Err()
}

func encoded(t testing.TB, e encoding.Encoding, text string) string {
	t.Helper()
	out, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func zipped(t testing.TB, text string) string {
	t.Helper()
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	if _, err := w.Write([]byte(text)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return out.String()
}

func workbookOf(t testing.TB, from1904 bool, sheets ...[][]any) string {
	t.Helper()
	file := excelize.NewFile()
	err := file.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904})
	for i, rows := range sheets {
		sheet := fmt.Sprint("Sheet", i+1)
		_, sheetErr := file.NewSheet(sheet)
		err = errors.Join(err, sheetErr)
		for j, row := range rows {
			err = errors.Join(err, file.SetSheetRow(sheet, fmt.Sprint("A", j+1), &row))
		}
	}
	out, writeErr := file.WriteToBuffer()
	if err := errors.Join(err, writeErr); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

const cleanFile = "name,amount,date\nZoë,1234.5,2020-03-25\nB,0.0125,1961-02-01\n"

func savedForms(t testing.TB) map[string]string {
	sheet := [][]any{
		{"Contracts"}, {}, {"Name", "Amount", "Date"},
		{"Zoë", 1234.5, time.Date(2020, 3, 25, 0, 0, 0, 0, time.UTC)}, {"B", "1.25%", "1961-02-01"},
	}
	return map[string]string{
		"clean":               cleanFile,
		"mark":                "\ufeff" + cleanFile,
		"UTF-16":              encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(cleanFile, ",", "\t")),
		"UTF-16 without mark": encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), cleanFile),
		"UTF-32":              encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), cleanFile),
		"Windows-1252":        encoded(t, charmap.Windows1252, cleanFile),
		"separate accents":    strings.ReplaceAll(cleanFile, "ë", "e\u0308"),
		"CRLF":                strings.ReplaceAll(cleanFile, "\n", "\r\n") + "\x1a",
		"CR":                  strings.ReplaceAll(cleanFile, "\n", "\r"),
		"gzip":                zipped(t, cleanFile),
		"German":              "sep=;\nName;Amount (EUR);Date\nZoë;1.234,50 €;25.03.2020\n;;\nB;1,25 %;01.02.1961",
		"American":            "Report, \"March\nDate:,today\n\nDATE , AMOUNT , NAME\n3/25/2020, \"$1,234.50\" ,=\"Zoë\"\n2/1/1961,125bp,B\n",
		"serial dates":        "name|amount|date\nZoë|1.2345E+03|43915|\nB|.0125|22313|\n",
		"two files joined":    "name,amount,date,note\nZoë,1234.5,25-Mar-20,\"a\n\"\"b\"\",\"\nname,amount,date,note\nB,0.0125,01FEB1961,5\" disk\n",
		"workbook":            workbookOf(t, false, [][]any{{"Read me"}}, sheet),
		"workbook from 1904":  workbookOf(t, true, sheet),
	}
}

func TestEverySavedFormGivesTheCleanResult(t *testing.T) {
	want := []string{"Zoë 1234.5 2020-03-25", "B 0.0125 1961-02-01"}
	for name, content := range savedForms(t) {
		if got, err := readAll(content, Options{}, ""); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestCodePageSetting(t *testing.T) {
	got, err := readAll(encoded(t, japanese.ShiftJIS, "name,amount\n年金,1\n"), Options{}, "cp932")
	if err != nil || !slices.Equal(got, []string{"年金 1"}) {
		t.Errorf("got %q, %v", got, err)
	}
}

// checkCells reads each cell in a table of its own. An empty want is a fault.
func checkCells(t *testing.T, column string, options Options, wants map[string]string) {
	t.Helper()
	for cell, want := range wants {
		got, err := readAll("name;"+column+"\n;"+cell, options, "")
		if err != nil || len(got) != 1 || want != "" && got[0] != want || want == "" && !strings.Contains(got[0], "line 2, column "+column) {
			t.Errorf("%q: got %q, %v; want %q", cell, got, err, want)
		}
	}
}

func TestNumbers(t *testing.T) {
	checkCells(t, "amount", Options{}, map[string]string{
		"12,5": "12.5", "0,125": "0.125", "1234,567": "1234.567", "1,234,567": "1234567", "1.234.567": "1234567",
		"1\u00a0234,567": "1234.567", "1'234.50": "1234.5", "12,34,567.5": "1234567.5", "USD 5": "5", "5 CHF": "5",
		"(1,234.5)": "-1234.5", "-$5": "-5", "$-5": "-5", "5-": "-5", "−5": "-5", "１２．５": "12.5", "$ -": "0", "-0": "0",
		"1,5E-03": "0.0015", "3‰": "0.003",
		"NaN": "", "inf": "", "1e999": "", "0x10": "", "1_000": "", "#N/A": "", "NA": "", "1,2,3": "", "1.2.3": "",
		"12 34": "", "5k": "", "$": "", "%": "", "--5": "", "1,234.567,8": "", "50¢": "",
	})
	checkCells(t, "amount", Options{DecimalMark: DecimalComma}, map[string]string{"1,234": "1.234", "1.234": "1234", "0.5": ""})
	checkCells(t, "amount", Options{DecimalMark: DecimalPoint}, map[string]string{"1,234": "1234", "1.234": "1.234", "0,5": ""})
}

func TestDates(t *testing.T) {
	const day = "2020-03-06"
	checkCells(t, "date", Options{}, map[string]string{
		"2020/3/6": day, "20200306": day, "6 March 2020": day, "Mar 6, 2020": day, "6.3.2020": day, "2020年3月6日": day,
		"43896.5": day + "T12:00:00Z", "2020-03-06 1:05 PM": day + "T13:05:00Z", "2020-03-06T00:00:01.25": day + "T00:00:01.25Z",
		"06MAR2020:09:30:00": day + "T09:30:00Z", "2020-03-06 09:30 -0500": day + "T14:30:00Z", "2020-03-06 12:10 am": day + "T00:10:00Z",
		"2021-02-29": "", "1962": "", "0": "", "31/31/2020": "", "20-03-06": "", "2020-03-06 25:00": "", "2020-03-06 09:30 EST": "", "9999-12-31": "",
	})
	checkCells(t, "date", Options{DateOrder: MonthFirst}, map[string]string{"3/6/2020": day, "3/6/20": day, "25/3/2020": ""})
}

func TestLaterRowsSettleADoubt(t *testing.T) {
	content := "name;amount;date\n" + strings.Repeat("a;1.234;1/2/2020\n", 3000) + "z;0,5;1/13/2020\n"
	got, err := readAll(content, Options{}, "")
	if err != nil || len(got) != 3001 || got[0] != "a 1234 2020-01-02" || got[3000] != "z 0.5 2020-01-13" {
		t.Errorf("got %d rows, %v", len(got), err)
	}
}

func TestWorkbookTextIsNotTakenForAStoredNumber(t *testing.T) {
	got, err := readAll(workbookOf(t, false, [][]any{{"amount"}, {"130.000"}, {"1.300,25"}, {0.125}}), Options{}, "")
	if err != nil || len(got) != 3 || !strings.Contains(got[0], "may be a fraction") || got[1] != "1300.25" || got[2] != "0.125" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestBadRowsSpoilNoOthers(t *testing.T) {
	for row, want := range map[string]string{
		"b,1,234,2020-01-01": "line 2: the row has 4 cells",
		"b,1,2020-01-01,":    "line 2: the row has 4 cells",
		"b,1":                "line 2: the row ends after 2",
		`"b,1,2020-01-01`:    "line 2: a quote is opened",
		`"b"c,1,2020-01-01`:  "line 2: text follows",
		`b,"1,5",2020-01-01`: "line 2, column amount",
		"b,1,01/02/2020":     "date_order",
		strings.Repeat("b", 3*MaxLineBytes) + "\r": "line 2: the line is longer",
	} {
		got, err := readAll("name,amount,date\n"+row+"\nc,2.5,2020-01-02\n\"d\",3.5,x\n", Options{}, "")
		if err != nil || len(got) != 3 || !strings.Contains(got[0], want) || got[1] != "c 2.5 2020-01-02" || !strings.Contains(got[2], "line 4,") {
			t.Errorf("%.30q: got %.200q, %v; want %q", row, got, err, want)
		}
	}
}

func TestUnusableTables(t *testing.T) {
	whole := zipped(t, cleanFile+strings.Repeat("c,1,2020-01-01\n", 9000))
	sheet := [][]any{{"name", "amount"}, {"a", 1}}
	for content, want := range map[string]string{
		"":                                    "empty",
		"\n ,\n":                              "empty",
		"\x00\x00\x00\x01\x02":                "not text",
		"\xd0\xcf\x11\xe0":                    "save it as .xlsx",
		"PK\x03\x04 and no more":              "not a readable .xlsx",
		whole[:len(whole)-9]:                  "cut short",
		"a,1\nb,2\n":                          "no header",
		"name,amount,Amount\na,1,2\n":         "twice",
		"a,1,2020-01-01\nname,amount,date\n":  "header is below it",
		"name;amount\na;1,234\nb;5,678\n":     "`decimal_mark: point` or `decimal_mark: comma`",
		"name;amount\na;250.000\nb;125.000\n": "decimal_mark",
		"name,date\na,1/2/2020\nb,3/4/2020\n": "`date_order: dmy` or `date_order: mdy`",
		"name,amount (%)\na,0.5\n":            "a fraction or a percentage",
		workbookOf(t, false, sheet, sheet):    `"Sheet1" and "Sheet2"`,
	} {
		if _, err := readAll(content, Options{}, ""); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "t.csv") {
			t.Errorf("%.40q: got %v, want %q", content, err, want)
		}
	}
}

func TestLocalSpellingsKeepEveryBit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, marks := range [][2]string{{".", ","}, {",", "."}, {",", "\u202f"}, {".", "’"}} {
		content, want := "name;amount\n", []string(nil)
		for range 500 {
			plain := strconv.FormatFloat(math.Round(math.Exp(20*random.Float64()))/1000, 'f', -1, 64)
			whole, fraction, hasFraction := strings.Cut(plain, ".")
			for i := len(whole) - 3; i > 0; i -= 3 {
				whole = whole[:i] + marks[1] + whole[i:]
			}
			if hasFraction {
				whole += marks[0] + fraction
			}
			content, want = content+";"+whole+"\n", append(want, plain)
		}
		if got, err := readAll(content, Options{}, ""); err != nil || !slices.Equal(got, want) {
			t.Errorf("marks %q: error %v, or other numbers", marks, err)
		}
	}
}

func TestSafeText(t *testing.T) {
	for text, want := range map[string]string{"": "", "C1": "C1", "a=b": "a=b", "=1+1": "'=1+1", "@x": "'@x", "  =2": "'  =2", "-1": "'-1", "\t=1": "'\t=1"} {
		if got := SafeText(text); got != want {
			t.Errorf("SafeText(%q) = %q, want %q", text, got, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, content := range savedForms(f) {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		rows, err := readAll(content, Options{}, "")
		if err != nil && !strings.HasPrefix(err.Error(), "t.csv: ") {
			t.Errorf("the error does not name the file: %v", err)
		}
		if strings.HasPrefix(content, "\x1f\x8b") || content == "" {
			return
		}
		if again, _ := readAll(zipped(t, content), Options{}, ""); !slices.Equal(rows, again) {
			t.Errorf("plain gives %q, but gzip %q", rows, again)
		}
	})
}
