package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// fixture returns a file that testdata/make_parquet.py wrote.
func fixture(t testing.TB, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name+".parquet"))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func openParquet(content []byte) (*Reader, error) {
	source, err := NewSource("t.parquet", io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), "")
	if err != nil {
		return nil, err
	}
	return NewReader(source, Options{})
}

// readParquet returns each column's cells, and checks that a stored number is the one that its text spells.
func readParquet(t testing.TB, content []byte) (map[string][]string, error) {
	r, err := openParquet(content)
	if err != nil {
		return nil, err
	}
	cells := map[string][]string{}
	for rows := 0; rows < 10_000 && r.Next(); rows++ {
		for column, name := range r.Header {
			cells[name] = append(cells[name], r.Text(column))
			if number, stored := r.storedNumber(column); stored && r.Fault() == nil {
				if spelt, err := strconv.ParseFloat(r.Text(column), 64); err != nil || spelt != number {
					t.Errorf("%s: %q is stored as %v", name, r.Text(column), number)
				}
			}
		}
	}
	return cells, errors.Join(r.Err(), r.Close())
}

func TestParquetTypes(t *testing.T) {
	want := map[string][2]string{
		"text": {"café", "1,234"}, "bytes": {"café", ""}, "fixed": {"AB", "CDE"}, "truth": {"true", "false"},
		"int8": {"-128", "127"}, "int64": {"-9223372036854775808", "9007199254740993"},
		"uint32": {"4294967295", "0"}, "uint64": {"18446744073709551615", "1"},
		"float": {"0.0125", "0"}, "double": {"1.234", "0.30000000000000004"},
		"decimal9": {"-0.0125", "100"}, "decimal18": {"1234567890123456.78", "0"}, "decimal38": {"-180000.5", "0.0125"},
		"decimal76": {"0." + strings.Repeat("0", 39) + "1", "1" + strings.Repeat("0", 30)},
		"date":      {"1957-09-04", "2040-02-29"}, "clock": {"13:31:00.25", "00:00:00"},
		"ms": {"2020-03-09T13:31:00.25", "1969-12-31T23:59:59.999"}, "us_zoned": {"2020-03-09T13:31:00.25Z", "1970-01-01T00:00:00Z"},
		"ns":   {"2020-03-09T13:31:00.000000001", "1969-12-31T23:59:59.999999999"},
		"uuid": {"00000000-0000-0000-0000-000000000001", "80000000-0000-0000-0000-000000000000"}, "nothing": {},
	}
	for _, name := range []string{"types", "types-plain", "int96"} {
		cells, err := readParquet(t, fixture(t, name))
		if err != nil || !slices.Equal(cells["last"], []string{"1", "2", "3"}) {
			t.Fatalf("%s: got %q, %v", name, cells, err)
		}
		for column, ends := range want {
			if got := cells[column]; (name != "int96" || column == "ns") && !slices.Equal(got, []string{ends[0], "", ends[1]}) {
				t.Errorf("%s, %s: got %q, want %q around a null", name, column, got, ends)
			}
		}
	}
}

func TestParquetDecimalsOfVaryingLength(t *testing.T) {
	var file bytes.Buffer // pyarrow writes none
	out := parquet.NewWriter(&file, parquet.NewSchema("t", parquet.Group{"amount": parquet.Decimal(2, 30, parquet.ByteArrayType)}))
	for _, raw := range []string{"\x7d", "\xff\x38", "\x00\x80", "\x01\x00\x00\x00\x00\x00\x00\x00\x00"} {
		if _, err := out.WriteRows([]parquet.Row{{parquet.ByteArrayValue([]byte(raw)).Level(0, 0, 0)}}); err != nil {
			t.Fatal(err)
		}
	}
	if err := out.Close(); err != nil {
		t.Fatal(err)
	}
	cells, err := readParquet(t, file.Bytes())
	if want := []string{"1.25", "-2", "1.28", "184467440737095516.16"}; err != nil || !slices.Equal(cells["amount"], want) {
		t.Errorf("got %q, %v, want %q", cells, err, want)
	}
}

var seriesFixtures = strings.Fields("series-none series-snappy series-gzip series-brotli series-zstd series-lz4 series-checksums series-delta")

func TestParquetCodecsAndEncodings(t *testing.T) {
	want := map[string][]string{}
	for i := range 600 {
		amount, text := fmt.Sprint(float64(i%50)/4), strings.Repeat("x", 1+i%3)
		if i%7 == 0 {
			amount = ""
		}
		if i%5 == 0 {
			text = ""
		}
		for name, cell := range map[string]string{"name": fmt.Sprint("P-", i%37), "amount": amount, "whole": fmt.Sprint(i % 20 * 1000), "text": text} {
			want[name] = append(want[name], cell)
		}
	}
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	if _, err := zipper.Write(fixture(t, "series-none")); errors.Join(err, zipper.Close()) != nil {
		t.Fatal(err)
	}
	files := map[string][]byte{"in gzip": zipped.Bytes()}
	for _, name := range seriesFixtures {
		files[name] = fixture(t, name)
	}
	for name, content := range files {
		if got, err := readParquet(t, content); err != nil || fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
			t.Errorf("%s: got %.200q, %v", name, fmt.Sprint(got), err)
		}
	}
}

func TestParquetColumnsAreRefusedOnlyIfUsed(t *testing.T) {
	r, err := openParquet(fixture(t, "types"))
	if err != nil {
		t.Fatal(err)
	}
	at := func(name string) int { return r.Columns(name)[0] }
	for _, name := range []string{"list", "struct"} {
		if err := r.ReadOnly(at(name)); err == nil || !strings.HasPrefix(err.Error(), "t.parquet: column "+name+": it holds nested values") {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if err := r.ReadOnly(at("us_zoned")); err != nil {
		t.Fatal(err)
	}
	// The second row is blank in that column alone, and must not be taken for an empty one.
	for _, want := range []string{"depends on the time zone", "row 2, column us_zoned: a date is needed", "<nil>"} {
		r.Next()
		r.Date(at("us_zoned"), 2020)
		if got := fmt.Sprint(r.Fault()); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestParquetDates(t *testing.T) {
	type row struct {
		Day int32 `parquet:"day,date"`
	}
	var file bytes.Buffer
	if err := parquet.Write(&file, []row{{-4502}, {2_932_896}}); err != nil {
		t.Fatal(err)
	}
	r, err := openParquet(file.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"1957-09-04 00:00:00 +0000 UTC <nil>", `"9999-12-31" is not a date, but a placeholder`} {
		r.Next()
		if got := fmt.Sprint(r.Date(0, 2020), r.Fault()); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestParquetNumbersHaveNoSayInTheDecimalMark(t *testing.T) {
	type row struct {
		Stored  float64
		Written string
	}
	var file bytes.Buffer
	if err := parquet.Write(&file, []row{{1.5, "1,250"}, {2.5, "2,5"}, {3.5, "3"}}); err != nil {
		t.Fatal(err)
	}
	r, err := openParquet(file.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	r.ExpectNumbers(0, 1)
	var got []float64
	for r.Next() {
		got = append(got, r.Number(1), r.Number(0))
	}
	if want := []float64{1.25, 1.5, 2.5, 2.5, 3, 3.5}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func withFooter(footer string) []byte {
	size := len(footer)
	return []byte("PAR1" + footer + string([]byte{byte(size), byte(size >> 8), byte(size >> 16), byte(size >> 24)}) + "PAR1")
}

func allocatedBy(work func()) (bytes uint64) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

const modestBytes = 32 << 20

func TestBadParquetIsNamed(t *testing.T) {
	sound, flipped, longRun := fixture(t, "series-none"), fixture(t, "series-checksums"), fixture(t, "series-none")
	flipped[60] ^= 1
	// The first page has no nulls, which three bytes say. They become a run of two billion.
	run := bytes.Index(longRun, []byte("\x03\x00\x00\x00"))
	copy(longRun[run:], "\x06\x00\x00\x00\xfe\xff\xff\xff\x0f\x01")
	for want, content := range map[string][]byte{
		"is cut short":                         sound[:len(sound)/2],
		"does not end in a footer":             sound[:4],
		"is encrypted":                         []byte("PARE\x00\x00\x00\x00\x00PARE"),
		"longer than the file":                 []byte("PAR1\x15\xff\xff\xff\xffPAR1"),
		"nested more than 64 deep":             withFooter("\x15\x02" + strings.Repeat("\xfc", 1<<20)),
		"a list claims":                        withFooter("\x15\x02\x19\xfc\xff\xff\xff\x7f"),
		"fails its checksum":                   flipped,
		`column "name", from row 1 ("a page d`: longRun,
	} {
		var err error
		allocated := allocatedBy(func() { _, err = readParquet(t, content) })
		if err == nil || !strings.Contains(err.Error(), want) || allocated > modestBytes {
			t.Errorf("got %v after %d bytes, want %s", err, allocated, want)
		}
	}
}

// checkDamaged allows any cells, since without checksums a changed byte may be a changed value.
func checkDamaged(t *testing.T, content []byte) {
	var err error
	allocated := allocatedBy(func() { _, err = readParquet(t, content) })
	if err != nil && !strings.HasPrefix(err.Error(), "t.parquet: ") || allocated > modestBytes+1000*uint64(len(content)) {
		t.Errorf("got %v after %d bytes", err, allocated)
	}
}

func TestDamagedParquetNeitherPanicsNorSwells(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, name := range append(seriesFixtures, "types", "types-plain") {
		for range 25 {
			content := fixture(t, name)
			copy(content[5+random.IntN(len(content)-10):], []string{"\x00", "\x7f", "\xfe\xff\xff\xff\x07"}[random.IntN(3)])
			checkDamaged(t, content)
		}
	}
}

func FuzzParquet(f *testing.F) {
	for _, name := range append(seriesFixtures, "types", "types-plain", "int96") {
		f.Add(fixture(f, name))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if isParquet(string(content[:min(len(content), sniffBytes)])) {
			checkDamaged(t, content)
		}
	})
}
