package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"
)

const sheetPart = "xl/worksheets/sheet1.xml"

// changedWorkbook is a sound workbook, stored without compression, in one part of which some text is replaced.
func changedWorkbook(t *testing.T, part, from, to string) string {
	t.Helper()
	sound := workbookOf(t, false, [][]any{
		{"name", "amount", "date", "note"}, {"a", 111, "2020-01-01", "first"}, {"b", 222, "2020-01-02", 555}, {"c", 333, "2020-01-03"},
	})
	parts, err := zip.NewReader(strings.NewReader(sound), int64(len(sound)))
	check := func() {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	check()
	var out bytes.Buffer
	changed := zip.NewWriter(&out)
	for _, file := range parts.File {
		var content []byte
		content, err = fs.ReadFile(parts, file.Name)
		check()
		if file.Name == part && !bytes.Contains(content, []byte(from)) {
			t.Fatalf("no %s in %s", from, content)
		} else if file.Name == part {
			content = bytes.Replace(content, []byte(from), []byte(to), 1)
		}
		var w io.Writer
		w, err = changed.CreateHeader(&zip.FileHeader{Name: file.Name})
		check()
		_, err = w.Write(content)
		check()
	}
	err = changed.Close()
	check()
	return out.String()
}

func TestDamagedWorkbooksAreRefused(t *testing.T) {
	for _, c := range []struct{ part, from, to, want string }{
		{sheetPart, "<v>555</v>", "<v>\x01</v>", "row 3: XML syntax error"},
		{sheetPart, "<v>555</v>", "<v>A & B</v>", "row 3: XML syntax error"},
		{sheetPart, "</sheetData></worksheet>", "", "unexpected EOF"},
		{sheetPart, `<row r="3"`, `<row r="2"`, `the next row has the number "2"`},
		{sheetPart, `r="B3"`, `r="A3"`, `the cell "A3" is out of place`},
		{sheetPart, `r="B3"`, `r="B3" s="x"`, "column 2 has the style"},
		{sheetPart, `r="B3"`, `r="B3" t="s"`, "row 3: the text of column 2 is missing"},
		{"xl/sharedStrings.xml", "first", "A & B", `"xl/sharedStrings.xml": XML syntax error`},
		{"xl/_rels/workbook.xml.rels", "sheet1.xml", "sheet2.xml", "it is missing"},
	} {
		if got, err := readAll(changedWorkbook(t, c.part, c.from, c.to), Options{}, ""); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %q, %v; want %q", c.to, got, err, c.want)
		}
	}
	flipped := strings.Replace(changedWorkbook(t, "", "", ""), "<v>222<", "<v>922<", 1)
	if got, err := readAll(flipped, Options{}, ""); err == nil || !strings.Contains(err.Error(), sheetPart+`": zip: checksum`) {
		t.Errorf("a changed digit: got %q, %v", got, err)
	}
}

func TestCellsThatShowOtherThanTheyStoreAreFaultsIfRead(t *testing.T) {
	merged := `</sheetData><mergeCells><mergeCell ref="%s"/></mergeCells>`
	for _, c := range []struct{ from, to, want string }{
		{"<v>222</v>", "<f>1+1</f><v/>", "line 3, column amount: the cell's formula has no saved result"},
		{"<v>222</v>", "<f>1+1</f><v>2</v>", "b 2 2020-01-02"},
		{"<v>555</v>", "<f>1+1</f>", "b 222 2020-01-02"},
		{"</sheetData>", fmt.Sprintf(merged, "B2:B3"), "line 3, column amount: the cell is merged"},
		{"</sheetData>", fmt.Sprintf(merged, "D2:D4"), "b 222 2020-01-02"},
	} {
		got, err := readAll(changedWorkbook(t, sheetPart, c.from, c.to), Options{}, "")
		if err != nil || len(got) != 3 || !strings.Contains(got[1], c.want) || got[0] != "a 111 2020-01-01" || got[2] != "c 333 2020-01-03" {
			t.Errorf("%s: got %q, %v; want %q", c.to, got, err, c.want)
		}
	}
}

func TestTwoStrayQuotesSwallowNoRows(t *testing.T) {
	got, err := readAll("name,amount,date,note\na,1,2020-01-01,\"so\nb,2,2020-01-02,\nc,3,2020-01-03,5\"\n", Options{}, "")
	if err != nil || len(got) != 3 || !strings.Contains(got[0], faultOpenQuote) || !slices.Equal(got[1:], []string{"b 2 2020-01-02", "c 3 2020-01-03"}) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestOtherSheetsAreNamed(t *testing.T) {
	source, err := NewSource("t.xlsx", strings.NewReader(workbookOf(t, false, [][]any{{"notes"}}, [][]any{{"name"}, {"a"}})), "")
	if err != nil {
		t.Fatal(err)
	}
	reader, err := NewReader(source, Options{Columns: []string{"name"}})
	if err != nil {
		t.Fatal(err)
	}
	if err := reader.Close(); err != nil || !slices.Equal(reader.OtherSheets, []string{"Sheet1"}) {
		t.Errorf("got %q, %v", reader.OtherSheets, err)
	}
}
