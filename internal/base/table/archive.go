package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// archive is a workbook's parts, by their names in lower case. Package excelize
// drops the errors of both zip and XML, and then ends a sheet early or leaves a
// cell empty. So whatever it is to read is checked here first.
type archive map[string]*zip.File

const stringsPart = "xl/sharedstrings.xml"

func partKey(name string) string { return strings.ToLower(strings.ReplaceAll(name, `\`, "/")) }

// openArchive verifies the checksum of every part.
func openArchive(content []byte) (archive, error) {
	zipped, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, fmt.Errorf("not a readable .xlsx workbook: %w", err)
	}
	parts, leftBytes := archive{}, uint64(maxUnzippedBytes)
	for _, part := range zipped.File {
		if part.UncompressedSize64 > leftBytes {
			return nil, errTooLarge
		}
		leftBytes -= part.UncompressedSize64
		key := partKey(part.Name)
		if parts[key] != nil {
			return nil, damaged(part.Name, errors.New("it is there twice"))
		}
		parts[key] = part
		if err := parts.read(key, func(content io.Reader) error {
			_, err := io.Copy(io.Discard, content)
			return err
		}); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

func damaged(part string, cause error) error {
	// The cause is not wrapped: an early end of one part is no end of the file.
	return fmt.Errorf("the workbook is damaged in its part %s: %s; export it again", Quote(part), cause.Error())
}

func (a archive) read(key string, use func(io.Reader) error) error {
	part := a[key]
	if part == nil {
		return damaged(key, errors.New("it is missing"))
	}
	content, err := part.Open()
	if err == nil {
		err = errors.Join(use(content), content.Close())
	}
	if err != nil {
		return damaged(part.Name, err)
	}
	return nil
}

func (a archive) decode(key string, use func(*xml.Decoder) error) error {
	return a.read(key, func(content io.Reader) error {
		decoder := xml.NewDecoder(content)
		decoder.CharsetReader = func(name string, raw io.Reader) (io.Reader, error) {
			codePage, err := CodePage(name)
			if err != nil {
				return nil, err
			}
			return codePage.NewDecoder().Reader(raw), nil
		}
		return use(decoder)
	})
}

// contents is what the sheets of a workbook have in common.
type contents struct {
	sheetParts    map[string]string // by the sheet's name; charts are left out
	sharedStrings int
	// uncalculated workbooks ask to be calculated when opened. Their writers save 0 for each formula.
	uncalculated bool
}

func (a archive) unmarshal(key string, value any) error {
	return a.decode(key, func(decoder *xml.Decoder) error { return decoder.Decode(value) })
}

// link leads from one part to another.
type link struct {
	ID     string `xml:"Id,attr"`
	Kind   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// links returns those of a part, or of the whole archive for "".
func (a archive) links(part string) ([]link, error) {
	var found struct {
		Links []link `xml:"Relationship"`
	}
	folder, name := path.Split(part)
	err := a.unmarshal(folder+"_rels/"+name+".rels", &found)
	for i := range found.Links {
		l := &found.Links[i]
		if l.Target = partKey(l.Target); !path.IsAbs(l.Target) {
			l.Target = "/" + folder + l.Target
		}
		l.Kind, l.Target = path.Base(l.Kind), path.Clean(l.Target)[1:]
	}
	return found.Links, err
}

var errNoWorkbook = errors.New("this is a zip archive but no .xlsx workbook: unpack it, or save it as .xlsx or CSV")

func (a archive) workbookPart() (string, error) {
	if a["_rels/.rels"] == nil {
		return "", errNoWorkbook
	}
	links, err := a.links("")
	for _, l := range links {
		if l.Kind == "officeDocument" && strings.HasSuffix(l.Target, ".xml") {
			return l.Target, err
		}
	}
	return "", cmp.Or(err, errNoWorkbook)
}

func (a archive) contents() (contents, error) {
	part, err := a.workbookPart()
	if err != nil {
		return contents{}, err
	}
	var book struct {
		Sheets []struct {
			Name string `xml:"name,attr"`
			Link string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
	}
	var shared struct {
		Items []struct{} `xml:"si"`
	}
	if err := a.unmarshal(part, &book); err != nil || len(book.Sheets) == 0 {
		return contents{}, cmp.Or(err, errNoWorkbook)
	}
	links, err := a.links(part)
	if err == nil && a[stringsPart] != nil {
		err = a.unmarshal(stringsPart, &shared)
	}
	if err != nil {
		return contents{}, err
	}
	c := contents{sheetParts: map[string]string{}, sharedStrings: len(shared.Items), uncalculated: book.Calculation.OnLoad}
	for _, sheet := range book.Sheets {
		switch i := slices.IndexFunc(links, func(l link) bool { return l.ID == sheet.Link }); {
		case i < 0:
			return c, damaged(part, fmt.Errorf("nothing holds its sheet %s", Quote(sheet.Name)))
		case links[i].Kind == "worksheet":
			c.sheetParts[sheet.Name] = links[i].Target
		}
	}
	return c, nil
}
