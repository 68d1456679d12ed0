package offline

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/table"
	"github.com/intraval/intraval/valuation"
)

// ContractsFile is a CSV file of figures for each contract. It takes its name
// only once it is complete, so a failure leaves an earlier file as it was.
type ContractsFile struct {
	book  *config.Book
	path  string
	file  *os.File
	draft bool // false for a pipe or a device, which must be written in place
}

// CreateContractsFile prepares the file, so that a bad path is known before
// the valuation starts. Call Discard when done, whether or not Write succeeded.
func CreateContractsFile(path string, book *config.Book) (*ContractsFile, error) {
	f := &ContractsFile{book: book, path: path}
	if err := f.open(); err != nil {
		return nil, f.explain(err)
	}
	return f, nil
}

func (f *ContractsFile) open() error {
	mode := fs.FileMode(0o666)
	info, err := os.Stat(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		f.file, err = os.OpenFile(f.path, os.O_WRONLY, 0)
		return err
	case f.isInput(info):
		return errors.New("it holds the book that is being valued; choose another name")
	default:
		mode = info.Mode().Perm()
		if f.path, err = filepath.EvalSymlinks(f.path); err != nil {
			return err
		}
	}
	draft := filepath.Join(filepath.Dir(f.path), ".intraval-"+rand.Text())
	f.file, err = os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	f.draft = true
	return err
}

// isInput guards against an easy slip: portfolios are often called contracts.csv.
func (f *ContractsFile) isInput(info fs.FileInfo) bool {
	if bookInfo, err := os.Stat(f.book.Path); err == nil && os.SameFile(info, bookInfo) {
		return true
	}
	existing, err := os.Open(f.path)
	if err != nil {
		return false
	}
	defer existing.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, existing)
	return err == nil && fmt.Sprintf("sha256:%x", hash.Sum(nil)) == f.book.PortfolioDigest
}

// Write writes the columns that measures asks for, and puts the file in place.
func (f *ContractsFile) Write(values *valuation.ContractValues, measures Measures) error {
	err := writeContracts(f.file, f.book.Book, values, measures)
	if err == nil && f.draft {
		err = f.file.Sync()
	}
	if err == nil {
		err = f.file.Close()
	}
	if err == nil && f.draft {
		err = os.Rename(f.file.Name(), f.path)
	}
	if err != nil {
		return f.explain(err)
	}
	return nil
}

// Discard removes whatever Write has not put in place.
func (f *ContractsFile) Discard() {
	_ = f.file.Close()
	if f.draft {
		_ = os.Remove(f.file.Name())
	}
}

// explain names the user's file rather than the draft.
func (f *ContractsFile) explain(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w", f.path, err)
}

func writeContracts(w io.Writer, book *valuation.Book, values *valuation.ContractValues, measures Measures) error {
	row := []string{"id", "segment"}
	var columns [][]float64
	if measures.Liability {
		row, columns = append(row, "liability"), append(columns, values.Liabilities)
	}
	if measures.Deltas {
		for i, index := range book.Indices {
			row, columns = append(row, "delta_1pct."+index.Name), append(columns, values.Deltas1Pct[i])
		}
	}
	out := csv.NewWriter(w)
	if err := out.Write(row); err != nil {
		return err
	}
	for i := range book.Contracts {
		contract := &book.Contracts[i]
		row = append(row[:0], table.SafeText(contract.ID), table.SafeText(contract.Segment))
		for _, column := range columns {
			value := column[i]
			if math.IsNaN(value) || math.IsInf(value, 0) {
				return fmt.Errorf("the valuation gave %g for contract %s", value, contract.ID)
			}
			if value == 0 {
				value = 0 // never -0
			}
			row = append(row, strconv.FormatFloat(value, 'g', 12, 64))
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}
