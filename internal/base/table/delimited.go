package table

import (
	"io"
	"strings"
	"unicode"
	"unicode/utf8"
)

// record is a row as the file has it.
type record struct {
	line  int
	cells []string
	fault string // why its cells cannot be trusted
	// unknown says, by column, why single cells cannot. That is a fault only if they are read.
	unknown map[int]string
	// numbers has, by column, those that the file stores as such. The next row overwrites them.
	numbers []float64
}

// records yields a file's rows, then io.EOF. It may use spare for the cells.
type records interface {
	next(spare []string) (record, error)
	io.Closer
}

// delimited splits lines into cells. Package csv would not do: it knows no
// lone CR, has no limit on a row, and after a stray quote gives up every line
// as far as the next one.
type delimited struct {
	lines     *Lines
	peeked    []textLine // read while looking for the header, and still to be split
	separator byte
	multiline bool
}

type textLine struct {
	number  int
	text    string
	tooLong bool
}

// openDelimited chooses the separator that brings out the best header.
func openDelimited(source *Source, options Options) *delimited {
	d := &delimited{lines: source.Lines(), separator: ',', multiline: !options.OneLineRows}
	for len(d.peeked) < headerSearchRows && d.lines.Next() {
		d.peeked = append(d.peeked, textLine{d.lines.Number, d.lines.Text(), d.lines.TooLong})
	}
	if options.Headerless {
		d.separator = gridSeparator(d.peeked)
		return d
	}
	best, cells := 0, []string(nil)
	for _, line := range d.peeked {
		for _, separator := range []byte(",;\t|") {
			cells, _ = splitLine(line.text, separator, cells)
			if score := options.headerScore(cells); score > best {
				best, d.separator = score, separator
			}
		}
	}
	return d
}

func (d *delimited) nextLine() (textLine, bool) {
	if len(d.peeked) > 0 {
		line := d.peeked[0]
		d.peeked = d.peeked[1:]
		return line, true
	}
	if !d.lines.Next() {
		return textLine{}, false
	}
	return textLine{d.lines.Number, d.lines.Text(), d.lines.TooLong}, true
}

const (
	faultOpenQuote  = "a quote is opened and never closed"
	faultAfterQuote = "text follows a closing quote"
	// FaultTooLong describes a line of more than MaxLineBytes.
	FaultTooLong = "the line is longer than 1 MiB"

	maxLinesInRow = 100
)

func (d *delimited) next(spare []string) (record, error) {
	line, ok := d.nextLine()
	if !ok {
		if err := d.lines.Err(); err != nil {
			return record{}, err
		}
		return record{}, io.EOF
	}
	if line.tooLong {
		return record{line: line.number, fault: FaultTooLong}, nil
	}
	cells, fault := splitLine(line.text, d.separator, spare)
	if fault == faultOpenQuote && d.multiline {
		cells, fault = d.joinLines(line.text, cells)
	}
	return record{line: line.number, cells: cells, fault: fault}, nil
}

// joinLines completes a row with line breaks in a quoted cell. If the quote
// turns out to be a stray one, the lines after it remain rows of their own.
func (d *delimited) joinLines(text string, spare []string) ([]string, string) {
	var taken []textLine
	for len(taken) < maxLinesInRow && len(text) < MaxLineBytes {
		line, ok := d.nextLine()
		if !ok {
			break
		}
		taken, text = append(taken, line), text+"\n"+line.text
		if line.tooLong {
			break
		}
		if !strings.Contains(line.text, `"`) {
			continue
		}
		cells, fault := splitLine(text, d.separator, spare)
		if fault == "" && !d.holdsRows(text, len(cells)) {
			return cells, ""
		}
		if fault != faultOpenQuote {
			break
		}
	}
	d.peeked = append(taken, d.peeked...)
	return nil, faultOpenQuote
}

// holdsRows reports whether each line of text is as wide as a row. Two stray
// quotes then enclose rows, which would be lost inside one cell.
func (d *delimited) holdsRows(text string, width int) bool {
	for line := range strings.Lines(text) {
		if strings.Count(line, string(d.separator)) < max(width-1, 2) {
			return false
		}
	}
	return true
}

func (d *delimited) Close() error { return nil }

func splitLine(text string, separator byte, spare []string) (cells []string, fault string) {
	cells = spare[:0]
	for {
		start := 0
		for start < len(text) && text[start] == ' ' {
			start++
		}
		if strings.HasPrefix(text[start:], `="`) { // how exports keep an id's leading zeros
			start++
		}
		cell, quoted := "", start < len(text) && text[start] == '"'
		if quoted {
			var closed bool
			if cell, text, closed = cutQuoted(text[start+1:]); !closed {
				return cells, faultOpenQuote
			}
		}
		end := 0
		for end < len(text) && text[end] != separator {
			end++
		}
		if !quoted {
			cell = text[:end]
		} else if trim(text[:end]) != "" {
			return cells, faultAfterQuote
		}
		cells = append(cells, trim(cell))
		if end == len(text) {
			return cells, ""
		}
		text = text[end+1:]
	}
}

// cutQuoted cuts text at its first quote that is not doubled.
func cutQuoted(text string) (cell, rest string, closed bool) {
	for i := 0; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if i+1 == len(text) || text[i+1] != '"' {
			return strings.ReplaceAll(text[:i], `""`, `"`), text[i+1:], true
		}
		i++
	}
	return "", "", false
}

// trim removes what cannot be seen from both ends of a cell.
func trim(cell string) string {
	plain := func(c byte) bool { return c > ' ' && c < utf8.RuneSelf }
	if cell == "" || plain(cell[0]) && plain(cell[len(cell)-1]) {
		return cell
	}
	return strings.TrimFunc(cell, func(r rune) bool {
		const endOfFile, zeroWidthSpace, byteOrderMark = 0x1a, 0x200b, 0xfeff
		return unicode.IsSpace(r) || r == 0 || r == endOfFile || r == zeroWidthSpace || r == byteOrderMark
	})
}
