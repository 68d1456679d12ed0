package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/unicode/norm"

	"github.com/intraval/intraval/internal/base/spelling"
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
	from1904 bool
	surveys  map[string]survey // of the sheets that may be read

	passedOver []string // the other sheets, hidden ones too

	sheet   survey
	rows    *excelize.Rows
	line    int
	merging []merge // those that reach below the latest row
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
	content, err := io.ReadAll(&limitedReader{w.source.content, maxWorkbookBytes})
	if err != nil {
		return err
	}
	parts, err := openArchive(content)
	if err != nil {
		return err
	}
	listed, err := parts.contents()
	if err != nil {
		return err
	}
	w.file, err = excelize.OpenReader(bytes.NewReader(content), excelize.Options{RawCellValue: true, UnzipSizeLimit: maxUnzippedBytes})
	if err != nil {
		return fmt.Errorf("not a readable .xlsx workbook: %w", err)
	}
	var sheets []string
	w.surveys = map[string]survey{}
	for _, sheet := range w.file.GetSheetList() {
		if visible, _ := w.file.GetSheetVisible(sheet); listed.sheetParts[sheet] == "" || !visible && len(listed.sheetParts) > 1 {
			continue
		}
		if w.surveys[sheet], err = parts.survey(sheet, listed); err != nil {
			return err
		}
		sheets = append(sheets, sheet)
	}
	if len(sheets) == 0 {
		return errors.New("the workbook has no visible sheet of cells")
	}
	properties, err := w.file.GetWorkbookProps()
	if err != nil {
		return err
	}
	w.from1904 = properties.Date1904 != nil && *properties.Date1904
	sheet, err := w.chooseSheet(sheets, options)
	if err != nil {
		return err
	}
	w.passedOver = slices.DeleteFunc(w.file.GetSheetList(), func(other string) bool { return other == sheet })
	return w.start(sheet)
}

// chooseSheet finds the one visible sheet with the best header. A second that
// is nearly as good may hold more rows, which must not be dropped.
func (w *workbook) chooseSheet(sheets []string, options Options) (string, error) {
	if len(sheets) == 1 {
		return sheets[0], nil
	}
	scores, best := make([]int, len(sheets)), 0
	for i, sheet := range sheets {
		if err := w.start(sheet); err != nil {
			return "", err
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
	w.sheet, w.line, w.merging = w.surveys[sheet], 0, nil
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
	row := record{line: w.line, cells: cells}
	w.markUnknown(&row)
	return row, err
}

// markUnknown marks the cells that are stored as empty or zero, but shown otherwise.
func (w *workbook) markUnknown(row *record) {
	unsaved := w.sheet.unsaved[row.line]
	if len(unsaved)+len(w.merging) > 0 {
		row.unknown = map[int]string{}
	}
	for _, column := range unsaved {
		row.unknown[column] = "the cell's formula has no saved result: open the workbook in a spreadsheet and save it, or write values"
		for len(row.cells) <= column {
			row.cells = append(row.cells, "")
		}
		row.cells[column] = "=" // a row of formulas is not empty
	}
	for _, m := range w.merging {
		row.unknown[m.column] = "the cell is merged with the one above: unmerge them, and give each row its own value"
	}
	w.merging = slices.DeleteFunc(append(w.merging, w.sheet.merged[row.line]...), func(m merge) bool { return m.lastRow <= row.line })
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
