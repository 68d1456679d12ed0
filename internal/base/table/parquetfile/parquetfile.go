// Package parquetfile gives the cells of a Parquet file as text and numbers. It
// holds a page at a time of the columns that are asked for, and none of the rest.
//
// Package parquet does the decoding, but believes the sizes that a file states,
// and running out of memory or stack cannot be recovered from. So each part is
// vetted before that package sees it.
package parquetfile

import (
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"
)

// Cell is one value. A null has no text.
type Cell struct {
	Text string
	// Number is set in a column of Numbers or Dates, and is NaN for a null.
	Number float64
}

// Kind is what a column holds, where its text alone would not show it.
type Kind int

// The kinds of column.
const (
	Texts    Kind = iota // with truths, and times as a clock shows them
	Numbers              // their text has a decimal point and no grouping
	Dates                // their number is of days since 1970
	Instants             // times in UTC, from a zone that is not known
)

// File is an open Parquet file.
type File struct {
	// Columns are those at the top of the schema.
	Columns []*Column
	Rows    int64

	content   io.ReaderAt
	size      int64
	groups    []parquet.RowGroup
	clean     func(text string, row int64) string
	unpacker  unpacker
	heldBytes int64 // what the columns' open pages take
}

// Open reads a file's footer. clean is given each of the file's strings, and the row near which it is.
func Open(content io.ReaderAt, size int64, clean func(text string, row int64) string) (_ *File, err error) {
	if err := vetFooter(content, size); err != nil {
		return nil, err
	}
	defer explain("its footer", &err)
	f := &File{content: content, size: size, clean: clean}
	opened, err := parquet.OpenFile(content, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true),
		parquet.FileCompressionCodecs(f.unpacker.codecs()...))
	if err != nil {
		return nil, err
	}
	f.groups, f.Rows = opened.RowGroups(), opened.NumRows()
	left := f.Rows
	for _, group := range f.groups {
		if group.NumRows() < 0 || group.NumRows() > left {
			return nil, errRowCount
		}
		left -= group.NumRows()
	}
	if left != 0 {
		return nil, errRowCount
	}
	for _, column := range opened.Root().Columns() {
		f.Columns = append(f.Columns, newColumn(f, opened.Metadata(), column))
	}
	return f, nil
}

var errRowCount = errors.New("the counts of rows disagree")

// refusal is the error for a file that may well be sound.
type refusal string

func (r refusal) Error() string { return string(r) }

// explain, deferred, turns an error or a panic into a message about a part of the file.
func explain(part string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
	var refused refusal
	switch {
	case *err == nil:
	case errors.As(*err, &refused):
		*err = fmt.Errorf("the Parquet file cannot be read in %s: %w", part, refused)
	default:
		// The cause is not wrapped: an early end of one part is no end of the file.
		*err = fmt.Errorf("the Parquet file is damaged in %s (%.200q): copy or export it again", part, (*err).Error())
	}
}
