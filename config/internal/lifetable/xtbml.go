package lifetable

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/intraval/intraval/internal/base/table"
)

const maxXTbMLBytes = 16 << 20

// xtbml is the part of an XTbML document that gives rates by age.
type xtbml struct {
	XMLName     xml.Name `xml:"XTbML"`
	Title       string   `xml:"ContentClassification>TableName"`
	ContentType string   `xml:"ContentClassification>ContentType"`
	Tables      []struct {
		ScalingFactor string       `xml:"MetaData>ScalingFactor"`
		ScaleTypes    []string     `xml:"MetaData>AxisDef>ScaleType"`
		Values        []xtbmlValue `xml:"Values>Axis>Y"`
		InnerAxes     []struct{}   `xml:"Values>Axis>Axis"`
	} `xml:"Table"`
}

type xtbmlValue struct {
	line      int
	age, rate string
}

// UnmarshalXML keeps the value's line, for messages.
func (v *xtbmlValue) UnmarshalXML(decoder *xml.Decoder, start xml.StartElement) error {
	v.line, _ = decoder.InputPos()
	var element struct {
		Age  string `xml:"t,attr"`
		Rate string `xml:",chardata"`
	}
	err := decoder.DecodeElement(&element, &start)
	v.age, v.rate = strings.TrimSpace(element.Age), strings.TrimSpace(element.Rate)
	return err
}

func (s *subject) readXTbML(name string, source *table.Source) (content, error) {
	text, err := source.Text(maxXTbMLBytes)
	if err != nil {
		return content{}, err
	}
	decoder := xml.NewDecoder(strings.NewReader(text))
	decoder.Entity = xml.HTMLEntity
	// Whatever the document declares, source has made it UTF-8.
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	var document xtbml
	if err := decoder.Decode(&document); err != nil {
		return content{}, fmt.Errorf("%s: not a readable XTbML table: %w", name, err)
	}
	if err := decoder.Decode(&struct{}{}); !errors.Is(err, io.EOF) {
		return content{}, fmt.Errorf("%s: more follows the end of the XTbML document; give each table a file of its own", name)
	}
	if len(document.Tables) == 0 {
		return content{}, fmt.Errorf("%s: the document has no Table element", name)
	}
	first := document.Tables[0]
	if err := s.checkDescription(document.ContentType, first.ScalingFactor, strings.Join(first.ScaleTypes, " ")); err != nil {
		return content{}, fmt.Errorf("%s: %w", name, err)
	}
	if len(document.Tables) > 1 || len(first.ScaleTypes) > 1 || len(first.InnerAxes) > 0 {
		return content{}, fmt.Errorf("%s: %w", name, s.errTwoDimensions)
	}

	c := content{title: strings.TrimSpace(document.Title)}
	var faults table.Faults
	for _, value := range first.Values {
		number := func(what, text string) float64 {
			parsed, err := strconv.ParseFloat(text, 64)
			if err != nil {
				faults.Add(&table.Error{File: name, Line: value.line, Cause: fmt.Sprintf("the %s %s is not a number", what, table.Quote(text))})
			}
			return parsed
		}
		if value.rate != "" {
			c.entries = append(c.entries, entry{value.line, number("age", value.age), number("rate", value.rate)})
		}
	}
	return c, faults.Err()
}
