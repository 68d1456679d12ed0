// Package scenariofile reads a user's own market paths. A folder holds a file
// for each index, with a row for each path: a 1, then monthly gross returns.
// A single path may also be a table of prices.
package scenariofile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/intraval/intraval/internal/base/table"
)

// maxReturns bounds a whole folder, which is held in memory.
const maxReturns = 100_000_000

// Load returns gross returns by index, path and month, without the leading 1.
func Load(folder string, indexNames []string) ([][][]float64, error) {
	files, err := Files(folder, indexNames)
	if err != nil {
		return nil, err
	}
	scenarios := make([][][]float64, len(files))
	for i, file := range files {
		if scenarios[i], err = readFile(file, maxReturns/len(files)); err != nil {
			return nil, err
		}
		if len(scenarios[i]) != len(scenarios[0]) {
			return nil, fmt.Errorf("%s has %d paths, but %s has %d: each path needs a row in every file",
				file, len(scenarios[i]), files[0], len(scenarios[0]))
		}
	}
	return scenarios, nil
}

// Files returns the path of each index's file.
func Files(folder string, indexNames []string) ([]string, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("cannot read the folder of scenarios: %w", err)
	}
	var files []string
	var faults table.Faults
	for _, index := range indexNames {
		switch found := filesOf(index, entries); len(found) {
		case 0:
			faults.Add(fmt.Errorf("%s: index %s has no scenarios: add %[2]s.csv or %[2]s.csv.gz", folder, index))
		case 1:
			files = append(files, filepath.Join(folder, found[0]))
		default:
			faults.Add(fmt.Errorf("%s: index %s has both %s and %s: keep one", folder, index, found[0], found[1]))
		}
	}
	return files, faults.Err()
}

// filesOf ignores case unless a name matches exactly, so that a folder serves on every system.
func filesOf(index string, entries []os.DirEntry) []string {
	var exact, folded []string
	for _, entry := range entries {
		switch name := entry.Name(); {
		case name == index+".csv", name == index+".csv.gz":
			exact = append(exact, name)
		case strings.EqualFold(name, index+".csv"), strings.EqualFold(name, index+".csv.gz"):
			folded = append(folded, name)
		}
	}
	if exact != nil {
		return exact
	}
	return folded
}

func readFile(name string, limitReturns int) ([][]float64, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return read(name, file, limitReturns)
}

func read(name string, content io.Reader, limitReturns int) (paths [][]float64, err error) {
	source, err := table.NewSource(name, content, "")
	if err != nil {
		return nil, err
	}
	rows, err := table.NewReader(source, table.Options{Headerless: true, Ungrouped: true, OneLineRows: true})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rows.Close()) }()
	months := len(rows.Header) - 1
	if months < 1 {
		return nil, rows.HeaderError(table.Absent, "a path needs a 1 and then monthly gross returns, but this row has one cell")
	}
	var faults table.Faults
	for !faults.Enough() && rows.Next() {
		if (len(paths)+1)*months > limitReturns {
			return nil, fmt.Errorf("%s: line %d: more than %d returns, the limit for each index of this book: use fewer paths or months",
				name, rows.Line(), limitReturns)
		}
		if rows.Fault() == nil {
			paths = append(paths, readPath(rows))
		}
		if fault := rows.Fault(); fault != nil {
			faults.Add(fault)
		}
	}
	if err := cmp.Or(rows.Err(), faults.Err()); err != nil {
		return nil, err
	}
	if len(paths) < 2 {
		return nil, fmt.Errorf("%s: there is one path, and a standard error needs at least two", name)
	}
	if looksLikeLevels(paths) {
		return nil, rows.HeaderError(table.Absent,
			"the paths from here on look like index levels, as each month stays near the last while they drift from 1: %s", levelsAdvice)
	}
	return paths, nil
}
