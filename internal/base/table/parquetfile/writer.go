package parquetfile

import (
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
)

// Writer writes rows of some strings and then some doubles.
type Writer struct {
	out *parquet.GenericWriter[any]
	row [1]parquet.Row
}

// NewWriter takes the names of the columns, which must all differ.
func NewWriter(w io.Writer, texts, numbers []string) *Writer {
	const groupRows = 1 << 18 // a row group is held in memory until it is full
	schema := orderedGroup{parquet.Group{}, slices.Concat(texts, numbers)}
	for _, name := range texts {
		schema.Group[name] = parquet.String()
	}
	for _, name := range numbers {
		schema.Group[name] = parquet.Leaf(parquet.DoubleType)
	}
	return &Writer{out: parquet.NewGenericWriter[any](w, parquet.NewSchema("table", schema), parquet.Compression(&parquet.Snappy),
		// The oldest encoding and pages, which every reader knows.
		parquet.DefaultEncoding(&parquet.Plain), parquet.DataPageVersion(1), parquet.MaxRowsPerRowGroup(groupRows))}
}

func (w *Writer) Write(texts []string, numbers []float64) error {
	row := w.row[0][:0]
	for _, text := range texts {
		row = append(row, parquet.ByteArrayValue([]byte(text)).Level(0, 0, len(row)))
	}
	for _, number := range numbers {
		row = append(row, parquet.DoubleValue(number).Level(0, 0, len(row)))
	}
	w.row[0] = row
	_, err := w.out.WriteRows(w.row[:])
	return err
}

// Close writes the footer. It leaves the file open.
func (w *Writer) Close() error { return w.out.Close() }

// orderedGroup keeps its columns in order, where a Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	names []string
}

func (g orderedGroup) Fields() []parquet.Field {
	fields := g.Group.Fields()
	slices.SortFunc(fields, func(a, b parquet.Field) int { return slices.Index(g.names, a.Name()) - slices.Index(g.names, b.Name()) })
	return fields
}
