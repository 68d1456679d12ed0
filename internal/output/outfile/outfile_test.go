package outfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/intraval/intraval/config"
)

func TestOnlyAWholeFileReplacesAnEarlierOne(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "values.csv")
	for _, c := range []struct {
		text    string
		failure error
		want    string
	}{{"first", nil, "first"}, {"half", errors.New("the disk is full"), "first"}, {"second", nil, "second"}} {
		file, err := Create(path, &config.Book{})
		if err != nil {
			t.Fatal(err)
		}
		err = file.Write(func(w io.Writer) error {
			_, err := io.WriteString(w, c.text)
			return errors.Join(err, c.failure)
		})
		file.Discard()
		got, _ := os.ReadFile(path)
		if left, _ := os.ReadDir(folder); string(got) != c.want || len(left) != 1 || (err == nil) != (c.failure == nil) {
			t.Errorf("after %q: got %q among %v, and the error %v", c.text, got, left, err)
		}
	}
}
