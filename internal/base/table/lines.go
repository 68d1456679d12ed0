package table

import (
	"bufio"
	"bytes"
	"fmt"
)

// Lines steps through a text file's lines, whichever way they end.
type Lines struct {
	Number  int  // of the current line, from one
	TooLong bool // the current line exceeds MaxLineBytes, and its text is left out

	source  *Source
	scanner *bufio.Scanner
}

// Lines starts on the source's first line.
func (s *Source) Lines() *Lines {
	l := &Lines{source: s, scanner: bufio.NewScanner(s.content)}
	l.scanner.Buffer(make([]byte, 1<<16), 2*MaxLineBytes)
	l.scanner.Split(l.split)
	return l
}

func (l *Lines) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := lineEnd(data)
	switch {
	case end >= 0 && data[end] == '\n':
		advance = end + 1
	case end >= 0 && end+1 < len(data):
		if advance = end + 1; data[advance] == '\n' {
			advance++
		}
	case atEOF && (len(data) > 0 || l.TooLong):
		advance, end = len(data), len(bytes.TrimSuffix(data, []byte("\r")))
	case len(data) > MaxLineBytes+1:
		l.TooLong = true
		return len(data) - 1, nil, nil
	default:
		return 0, nil, nil
	}
	if l.TooLong = l.TooLong || end > MaxLineBytes; l.TooLong {
		return advance, []byte{}, nil
	}
	return advance, data[:end], nil
}

// lineEnd is bytes.IndexAny for CR and LF, several times faster. It looks at a
// window at a time, so that a file with only one of them is not searched to its end.
func lineEnd(data []byte) int {
	const windowBytes = 512
	for start := 0; start < len(data); start += windowBytes {
		window := data[start:min(start+windowBytes, len(data))]
		feed := bytes.IndexByte(window, '\n')
		if feed >= 0 {
			window = window[:feed]
		}
		if carriage := bytes.IndexByte(window, '\r'); carriage >= 0 {
			return start + carriage
		}
		if feed >= 0 {
			return start + feed
		}
	}
	return -1
}

// Next moves to the next line. After it returns false, check Err.
func (l *Lines) Next() bool {
	l.Number++
	l.TooLong = false
	return l.scanner.Scan()
}

// Text returns the current line without its end.
func (l *Lines) Text() string { return l.source.clean(l.scanner.Bytes(), l.Number) }

// Err says why the lines ended early.
func (l *Lines) Err() error {
	if err := l.scanner.Err(); err != nil {
		return l.source.wrap(err)
	}
	return nil
}

// CountRows counts the lines of at least minBytes, far faster than they can be
// parsed, and fails beyond MaxRows. A workbook counts as zero.
func (s *Source) CountRows(minBytes int) (int, error) {
	if s.workbook {
		return 0, nil
	}
	if s.parquet {
		if s.whole == nil {
			return 0, nil
		}
		file, err := s.openParquet()
		if err != nil {
			return 0, err
		}
		return int(min(file.Rows, s.whole.Size()/2)), nil // a footer may claim any number
	}
	count, lines := 0, s.Lines()
	for lines.Next() {
		if len(lines.scanner.Bytes()) >= minBytes {
			count++
		}
		if count > MaxRows+headerSearchRows {
			return 0, s.wrap(ErrTooManyRows)
		}
	}
	return count, lines.Err()
}

// ErrTooManyRows is the cause of refusing a file of more than MaxRows rows.
var ErrTooManyRows = fmt.Errorf("the file has more than %d rows, which is the limit: split it", MaxRows)
