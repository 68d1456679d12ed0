package table

import (
	"errors"
	"fmt"
	"io"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/unicode/norm"

	"github.com/intraval/intraval/internal/spelling"
)

const (
	maxWorkbookBytes = 1 << 30 // as stored; it is read into memory
	maxUnzippedBytes = 8 << 30
)

// workbook yields the rows of one sheet, with numbers and dates as they are
// stored and not as they are shown.
type workbook struct {
	source   *Source
	file     *excelize.File
	rows     *excelize.Rows
	line     int
	from1904 bool
}

func openWorkbook(source *Source, options Options) (*workbook, error) {
	w := &workbook{source: source}
	if err := w.open(options); err != nil {
		return nil, errors.Join(source.wrap(err), w.Close())
	}
	return w, nil
}

func (w *workbook) open(options Options) (err error) {
	defer recoverDamage(&err)
	w.file, err = excelize.OpenReader(&limitedReader{w.source.content, maxWorkbookBytes},
		excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnzippedBytes})
	if err != nil {
		return fmt.Errorf("not a readable .xlsx workbook: %w", err)
	}
	if len(w.file.GetSheetList()) == 0 {
		return errors.New("this is a zip archive but no .xlsx workbook: unpack it, or save it as .xlsx or CSV")
	}
	properties, err := w.file.GetWorkbookProps()
	if err != nil {
		return err
	}
	w.from1904 = properties.Date1904 != nil && *properties.Date1904
	sheet, err := w.chooseSheet(options)
	if err != nil {
		return err
	}
	return w.start(sheet)
}

// chooseSheet finds the one visible sheet with the best header. A second that
// is nearly as good may hold more rows, which must not be dropped.
func (w *workbook) chooseSheet(options Options) (string, error) {
	sheets := w.file.GetSheetList()
	if len(sheets) == 1 {
		return sheets[0], nil
	}
	scores, best := make([]int, len(sheets)), 0
	for i, sheet := range sheets {
		if visible, _ := w.file.GetSheetVisible(sheet); !visible || w.start(sheet) != nil {
			continue // hidden, or a chart
		}
		for range headerSearchRows {
			row, err := w.read()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return "", err
			}
			scores[i] = max(scores[i], options.headerScore(row.cells))
		}
		if scores[i] > scores[best] {
			best = i
		}
	}
	var rivals []string
	for i, score := range scores {
		if score > 0 && score >= min(scores[best], 5) {
			rivals = append(rivals, Quote(sheets[i]))
		}
	}
	if len(rivals) > 1 {
		return "", fmt.Errorf("the sheets %s each hold such a table: join them, or hide all but one", spelling.List(rivals, "and"))
	}
	return sheets[best], nil
}

func (w *workbook) start(sheet string) (err error) {
	if w.rows != nil {
		if err := w.rows.Close(); err != nil {
			return err
		}
	}
	w.line = 0
	w.rows, err = w.file.Rows(sheet)
	return err
}

func (w *workbook) next([]string) (record, error) {
	row, err := w.read()
	if err != nil && !errors.Is(err, io.EOF) {
		err = w.source.wrap(err)
	}
	return row, err
}

func (w *workbook) read() (_ record, err error) {
	defer recoverDamage(&err)
	if !w.rows.Next() {
		if err := w.rows.Error(); err != nil {
			return record{}, err
		}
		return record{}, io.EOF
	}
	w.line++
	cells, err := w.rows.Columns(excelize.Options{RawCellValue: true})
	for i, cell := range cells {
		cells[i] = trim(norm.NFC.String(cell))
	}
	return record{line: w.line, cells: cells}, err
}

// Close removes the temporary files that hold large sheets.
func (w *workbook) Close() (err error) {
	if w.rows != nil {
		err = w.rows.Close()
	}
	if w.file != nil {
		err = errors.Join(err, w.file.Close())
	}
	return err
}

// recoverDamage keeps a damaged workbook from stopping a running service.
func recoverDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the workbook is damaged: %v", cause)
	}
}
