package table

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// survey is what a sheet's rows do not tell about their cells.
// Rows count from 1, as lines do, and columns from 0.
type survey struct {
	// unsaved has, by row, the columns of formulas without a result.
	unsaved map[int][]int
	// merged has, by row, the cells that begin a merge with those below.
	merged map[int][]merge
	// formatted has the columns in which some number has a format, as every date does.
	formatted map[int]bool
}

type merge struct{ column, lastRow int }

// surveyor walks through a sheet's XML, and fails where cells would be lost or misplaced.
type surveyor struct {
	survey
	contents
	row, column int // of the latest cell, both from 1
	hasData     bool

	kind, style string
	formula     bool
	inValue     bool
	value       []byte
}

func (a archive) survey(sheet string, c contents) (survey, error) {
	s := surveyor{survey: survey{map[int][]int{}, map[int][]merge{}, map[int]bool{}}, contents: c}
	err := a.decode(c.sheetParts[sheet], func(decoder *xml.Decoder) error {
		err := s.walk(decoder)
		if err != nil && s.row > 0 {
			err = fmt.Errorf("sheet %s, row %d: %w", Quote(sheet), s.row, err)
		}
		return err
	})
	return s.survey, err
}

func (s *surveyor) walk(decoder *xml.Decoder) error {
	for {
		token, err := decoder.Token()
		switch token := token.(type) {
		case xml.StartElement:
			err = s.open(token)
		case xml.CharData:
			if s.inValue {
				s.value = append(s.value, token...)
			}
		case xml.EndElement:
			if s.inValue = false; token.Name.Local == "c" {
				err = s.closeCell()
			}
		}
		switch {
		case errors.Is(err, io.EOF) && s.hasData:
			return nil
		case errors.Is(err, io.EOF):
			return errors.New("it holds no sheet")
		case err != nil:
			return err
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, attr := range element.Attr {
		if attr.Name.Local == name {
			return attr.Value
		}
	}
	return ""
}

func (s *surveyor) open(element xml.StartElement) error {
	switch element.Name.Local {
	case "sheetData":
		if s.hasData {
			return errors.New("a second block of rows begins")
		}
		s.hasData = true
	case "row":
		row := s.row + 1
		if stated := attribute(element, "r"); stated != "" {
			if row = atoi(stated); row <= s.row {
				return fmt.Errorf("the next row has the number %s", Quote(stated))
			}
		}
		s.row, s.column = row, 0
	case "c":
		return s.openCell(element)
	case "f":
		s.formula = true
	case "v":
		s.inValue = true
	case "mergeCell":
		first, last, _ := strings.Cut(attribute(element, "ref"), ":")
		column, row, _ := excelize.CellNameToCoordinates(first)
		if _, lastRow, err := excelize.CellNameToCoordinates(last); err == nil && lastRow > row {
			s.merged[row] = append(s.merged[row], merge{column - 1, lastRow})
		}
	}
	return nil
}

func (s *surveyor) openCell(element xml.StartElement) error {
	column := s.column + 1
	if name := attribute(element, "r"); name != "" {
		stated, row, err := excelize.CellNameToCoordinates(name)
		if column = stated; err != nil || row != s.row || column <= s.column {
			return fmt.Errorf("the cell %s is out of place", Quote(name))
		}
	}
	s.column, s.formula, s.value = column, false, s.value[:0]
	s.kind, s.style = attribute(element, "t"), ""
	for _, attr := range element.Attr {
		if attr.Name.Local == "s" {
			if s.style = attr.Value; !allDigits(s.style) || len(s.style) > 9 {
				return fmt.Errorf("column %d has the style %s", column, Quote(s.style))
			}
		}
	}
	return nil
}

func (s *surveyor) closeCell() error {
	switch value := string(bytes.TrimSpace(s.value)); {
	case s.formula && (value == "" && (s.kind != "str" || s.uncalculated) || value == "0" && s.uncalculated):
		s.unsaved[s.row] = append(s.unsaved[s.row], s.column-1)
	case value == "":
	case s.kind == "s":
		if index, err := strconv.Atoi(value); err != nil || index < 0 || index >= s.sharedStrings {
			return fmt.Errorf("the text of column %d is missing from %s", s.column, stringsPart)
		}
	case atoi(s.style) > 0:
		s.formatted[s.column-1] = true
	}
	return nil
}
