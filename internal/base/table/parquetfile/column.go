package parquetfile

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// Column steps through the cells of one column.
type Column struct {
	Name string
	Kind Kind
	// Refused names what the column holds, if that cannot be read: "a list", say.
	Refused string

	file     *File
	metadata *format.FileMetaData
	leaf     int      // its place among the columns that hold values
	spell    spelling // nil if nothing is to be read
	isString bool

	scout      scout
	nextGroup  int
	pages      parquet.Pages
	page       parquet.Page
	pageLeft   int
	values     parquet.ValueReader // of a page without a dictionary
	indices    []int32             // of a page with one
	levels     []byte              // beside them, 0 for a null
	dictionary []Cell

	block      []Cell
	blockStart int64
	scratch    struct {
		values []parquet.Value
		text   []byte
		ends   []int
	}
}

const blockCells = 256

var null = Cell{Number: math.NaN()}

func newColumn(f *File, metadata *format.FileMetaData, column *parquet.Column) *Column {
	c := &Column{Name: column.Name(), file: f, metadata: metadata, leaf: column.Index()}
	if !column.Leaf() || column.Repeated() {
		c.Refused = "nested values"
		return c
	}
	c.chooseSpelling(column.Type())
	c.scout = scout{file: f, optional: column.Optional()}
	if c.spell != nil {
		c.scout.width = valueBytes(column.Type())
	}
	return c
}

func valueBytes(t parquet.Type) int64 {
	switch t.Kind() {
	case parquet.Boolean, parquet.ByteArray:
		return 0
	case parquet.FixedLenByteArray:
		return int64(max(t.Length(), 0))
	}
	return int64(t.Length() / 8)
}

// Cell returns the cell of a row, counting from zero. Rows cannot be gone back to.
func (c *Column) Cell(row int64) (Cell, error) {
	if c.spell == nil {
		return null, nil
	}
	for row-c.blockStart >= int64(len(c.block)) {
		if err := c.nextBlock(); err != nil {
			return null, err
		}
	}
	return c.block[row-c.blockStart], nil
}

func (c *Column) nextBlock() (err error) {
	c.blockStart, c.block = c.blockStart+int64(len(c.block)), c.block[:0]
	defer explain(fmt.Sprintf("its column %.60q, from row %d", c.Name, c.blockStart+1), &err)
	for c.pageLeft == 0 {
		if err := c.nextPage(); err != nil {
			return err
		}
	}
	count := min(c.pageLeft, blockCells)
	c.pageLeft -= count
	if c.values != nil {
		c.block, err = c.appendCells(c.block, c.values, count)
		return err
	}
	for i := range count {
		if len(c.levels) > 0 && c.levels[i] == 0 {
			c.block = append(c.block, null)
		} else {
			c.block, c.indices = append(c.block, c.dictionary[c.indices[0]]), c.indices[1:]
		}
	}
	c.levels = c.levels[min(count, len(c.levels)):]
	return nil
}

func (c *Column) nextPage() error {
	parquet.Release(c.page)
	c.page = nil
	if c.scout.rowsLeft == 0 {
		return c.openGroup()
	}
	stored, err := c.scout.next()
	if err != nil {
		return err
	}
	if c.page, err = c.pages.ReadPage(); err != nil {
		return err
	}
	c.pageLeft, c.levels = int(c.page.NumValues()), c.page.DefinitionLevels()
	present := int64(c.pageLeft)
	for _, level := range c.levels {
		if level > 1 {
			return errValueCount
		}
		present -= int64(1 - level)
	}
	dictionary, data := c.page.Dictionary(), c.page.Data()
	if present > stored {
		return errValueCount
	}
	if dictionary == nil {
		c.values = c.page.Values()
		return nil
	}
	if c.values, c.indices = nil, data.Int32(); len(c.dictionary) == 0 {
		c.dictionary, err = c.appendCells(c.dictionary, dictionary.Page().Values(), dictionary.Len())
	}
	return err
}

func (c *Column) openGroup() error {
	if c.pages != nil {
		if err := c.pages.Close(); err != nil {
			return err
		}
	}
	group, chunk := c.file.groups[c.nextGroup], &c.metadata.RowGroups[c.nextGroup].Columns[c.leaf]
	c.nextGroup++
	switch {
	case group.NumRows() == 0:
		return nil
	case chunk.FilePath != "":
		return refusal("its cells are in another file: join the parts into one")
	case chunk.MetaData.Codec != c.metadata.RowGroups[0].Columns[c.leaf].MetaData.Codec:
		return refusal("its compression changes between row groups: write it again with one")
	case chunk.MetaData.Type != format.Type(group.ColumnChunks()[c.leaf].Type().Kind()):
		return errors.New("its type is not the schema's")
	}
	if err := c.scout.start(&chunk.MetaData, group.NumRows()); err != nil {
		return err
	}
	c.pages, c.dictionary = group.ColumnChunks()[c.leaf].Pages(), c.dictionary[:0]
	return nil
}

// appendCells spells out the next values. Those of a block share one string.
func (c *Column) appendCells(cells []Cell, from parquet.ValueReader, count int) ([]Cell, error) {
	s := &c.scratch
	if s.values == nil {
		s.values = make([]parquet.Value, blockCells)
	}
	for count > 0 {
		n, err := from.ReadValues(s.values[:min(count, blockCells)])
		if n == 0 || err != nil && !errors.Is(err, io.EOF) {
			return nil, errors.Join(errValueCount, err)
		}
		count -= n
		first := len(cells)
		s.text, s.ends = s.text[:0], s.ends[:0]
		for _, value := range s.values[:n] {
			cell := null
			if !value.IsNull() {
				s.text, cell.Number = c.spell(s.text, value)
			}
			cells, s.ends = append(cells, cell), append(s.ends, len(s.text))
		}
		text, start := string(s.text), 0
		for i, end := range s.ends {
			cell := &cells[first+i]
			if cell.Text, start = text[start:end], end; c.isString {
				cell.Text = c.file.clean(cell.Text, c.blockStart+int64(i))
			}
		}
	}
	return cells, nil
}
