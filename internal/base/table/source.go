package table

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// Limits on the size of a file.
const (
	MaxRows      = 50_000_000
	MaxColumns   = 16_384   // under a header; as many as a sheet has
	MaxBytes     = 32 << 30 // after decompression
	MaxLineBytes = 1 << 20
)

const sniffBytes = 4096

// Source is a file's content, out of its gzip wrapping and in UTF-8.
type Source struct {
	name     string
	content  *bufio.Reader
	workbook bool
	parquet  bool
	whole    *io.SectionReader // nil unless the file can be read in any order
	// guessedLine is the first line whose bytes had to be taken as Windows-1252.
	guessedLine int
}

// NewSource recognises content by its first bytes, never by its name, which
// serves only in messages. codePage may be empty; a byte-order mark overrules it.
func NewSource(name string, content io.Reader, codePage string) (*Source, error) {
	s := &Source{name: name, content: bufio.NewReaderSize(content, 1<<16), whole: inPlace(content)}
	if err := s.unwrap(codePage); err != nil {
		return nil, s.wrap(err)
	}
	return s, nil
}

func (s *Source) unwrap(codePage string) error {
	if strings.HasPrefix(s.start(), "\x1f\x8b") {
		unzipped, err := gzip.NewReader(s.content)
		if err != nil {
			return err
		}
		s.content, s.whole = bufio.NewReader(unzipped), nil
	}
	s.content = bufio.NewReader(&limitedReader{s.content, MaxBytes})
	if _, err := s.content.Peek(1); errors.Is(err, io.EOF) {
		return errors.New("the file is empty")
	} else if err != nil {
		return err
	}
	switch start := s.start(); {
	case strings.HasPrefix(start, "PK\x03\x04"):
		s.workbook = true
		return nil
	case isParquet(start):
		s.parquet = true
		return nil
	case strings.HasPrefix(start, "\xd0\xcf\x11\xe0"):
		return errors.New("this is an .xls or an encrypted workbook: save it as .xlsx or CSV, without a password")
	case strings.HasPrefix(start, "\xef\xbb\xbf"):
		_, err := s.content.Discard(3)
		return err
	}
	decoding := wideEncoding(s.start())
	if decoding == nil && codePage != "" {
		var err error
		if decoding, err = CodePage(codePage); err != nil {
			return err
		}
	}
	if decoding != nil {
		s.content = bufio.NewReader(decoding.NewDecoder().Reader(s.content))
	}
	if firstLine, _, _ := strings.Cut(s.start(), "\n"); strings.Contains(firstLine, "\x00") {
		return errors.New("the file is not text, an .xlsx workbook, Parquet or gzip")
	}
	return nil
}

// start returns the first few thousand bytes without using them up.
func (s *Source) start() string {
	start, _ := s.content.Peek(sniffBytes) // the next read meets the error again
	return string(start)
}

// Start returns the beginning of a text file, from its first visible
// character. It is empty for a workbook and for Parquet.
func (s *Source) Start() string {
	if s.workbook || s.parquet {
		return ""
	}
	return trim(s.start())
}

// IsParquet reports whether the file is Parquet, whose rows may bypass the reader that was given.
func (s *Source) IsParquet() bool { return s.parquet }

// wideEncoding recognises UTF-16 and UTF-32, by their mark or by their zero bytes.
func wideEncoding(start string) encoding.Encoding {
	switch {
	case len(start) < 4:
		return nil
	case start[:4] == "\xff\xfe\x00\x00" || start[:4] == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case start[:2] == "\xff\xfe" || start[:2] == "\xfe\xff",
		start[0] != 0 && start[1] == 0 && start[2] != 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start[0] == 0 && start[1] != 0 && start[2] == 0 && start[3] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// CodePage finds an encoding by its name on the web or on Windows.
func CodePage(name string) (encoding.Encoding, error) {
	windowsNames := map[string]string{
		"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5",
	}
	if webName, ok := windowsNames[strings.ToLower(name)]; ok {
		name = webName
	}
	found, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("%s is not a known encoding: try windows-1252, windows-1251, shift_jis or gbk", Quote(name))
	}
	return found, nil
}

// Text returns the whole of a text file that has at most maxBytes.
func (s *Source) Text(maxBytes int64) (string, error) {
	if s.workbook {
		return "", s.wrap(errors.New("this is a workbook or a zip archive, not text"))
	}
	if s.parquet {
		return "", s.wrap(errors.New("this is a Parquet file, not text"))
	}
	content, err := io.ReadAll(&limitedReader{s.content, maxBytes})
	if err != nil {
		return "", s.wrap(err)
	}
	return s.clean(content, 1), nil
}

// clean composes accents, and reads bytes that are not UTF-8 as Windows-1252.
func (s *Source) clean(raw []byte, line int) string {
	if utf8.Valid(raw) {
		return norm.NFC.String(string(raw))
	}
	if s.guessedLine == 0 {
		s.guessedLine = line
	}
	var text strings.Builder
	for len(raw) > 0 {
		r, size := utf8.DecodeRune(raw)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(raw[0])
		}
		text.WriteRune(r)
		raw = raw[size:]
	}
	return norm.NFC.String(text.String())
}

// GuessedLine returns the first line so far that was not UTF-8 and was read as
// Windows-1252, or zero.
func (s *Source) GuessedLine() int { return s.guessedLine }

func (s *Source) wrap(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the file is cut short")
	}
	return fmt.Errorf("%s: %w", s.name, err)
}

// limitedReader fails beyond its limit, where io.LimitedReader would end quietly.
type limitedReader struct {
	io.Reader
	left int64
}

var errTooLarge = errors.New("the file is larger than the limit for its kind")

func (l *limitedReader) Read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	if l.left -= int64(n); l.left < 0 {
		return n, errTooLarge
	}
	return n, err
}
