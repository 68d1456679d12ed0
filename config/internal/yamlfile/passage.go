package yamlfile

import (
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
)

// Place is a line and a column, both counted from one. Columns count characters.
type Place struct{ Line, Column int }

// Passage is text whose layout matters, and that knows where the file has each part of it.
type Passage struct {
	Text string
	// Joins has the offsets in Text of the lines that YAML has joined to the one before,
	// unless quotes show that the writer meant it.
	Joins []int

	start Place  // of the value
	marks []mark // one for each character but white space
}

type mark struct{ inText, inFile Place }

// Passage reads a single value as it is, in any of YAML's styles.
func (v Value) Passage() Passage {
	if !v.Present() {
		return Passage{}
	}
	p := Passage{start: Place{v.node.Line, v.node.Column}}
	if v.node.Kind == yaml.ScalarNode && strings.TrimSpace(v.node.Value) == "" {
		return p
	}
	if _, ok := v.scalar("lines of text, below a |"); !ok {
		return p
	}
	p.Text = v.node.Value
	file, at := cursor{[]rune(v.file.text), Place{1, 1}}, Place{1, 1}
	file.enter(v.node)
	isQuoted := v.node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0
	for offset, r := range p.Text {
		if !unicode.IsSpace(r) {
			m := mark{at, file.take(v.node.Style)}
			if last := len(p.marks) - 1; last >= 0 && !isQuoted && p.marks[last].inText.Line == at.Line && p.marks[last].inFile.Line != m.inFile.Line {
				p.Joins = append(p.Joins, offset)
			}
			p.marks = append(p.marks, m)
		}
		if at.Column++; r == '\n' {
			at = Place{at.Line + 1, 1}
		}
	}
	return p
}

// Origin returns where the text's first line starts. It is true of every line
// unless YAML has folded lines or replaced escapes.
func (p Passage) Origin() Place {
	if len(p.marks) == 0 {
		return p.start
	}
	first := p.marks[0]
	return Place{max(first.inFile.Line-first.inText.Line+1, 1), max(first.inFile.Column-first.inText.Column+1, 1)}
}

// InFile returns where the file has a place of the text.
func (p Passage) InFile(at Place) Place {
	found := p.Origin()
	for _, m := range p.marks {
		if m.inText.Line > at.Line || m.inText.Line == at.Line && m.inText.Column > at.Column {
			break
		}
		if found = m.inFile; m.inText.Line == at.Line {
			found.Column += at.Column - m.inText.Column
		}
	}
	return found
}

// cursor walks a file that is known to be valid YAML.
type cursor struct {
	rest []rune
	Place
}

func (c *cursor) peek(ahead int) rune {
	if ahead >= len(c.rest) {
		return 0
	}
	return c.rest[ahead]
}

func isBreak(r rune) bool { return strings.ContainsRune("\n\r\u0085\u2028\u2029", r) }

func (c *cursor) advance(characters int) {
	for range min(characters, len(c.rest)) {
		if c.Column++; isBreak(c.rest[0]) && (c.rest[0] != '\r' || c.peek(1) != '\n') {
			c.Place = Place{c.Line + 1, 1}
		}
		c.rest = c.rest[1:]
	}
}

func (c *cursor) skipUntil(stop func(rune) bool) {
	for len(c.rest) > 0 && !stop(c.rest[0]) {
		c.advance(1)
	}
}

func (c *cursor) skipSpace() { c.skipUntil(func(r rune) bool { return !unicode.IsSpace(r) }) }

// enter moves past a scalar's anchor, tag and opening sign.
func (c *cursor) enter(node *yaml.Node) {
	c.skipUntil(func(rune) bool { return c.Line > node.Line || c.Line == node.Line && c.Column >= node.Column })
	for {
		switch c.skipSpace(); c.peek(0) {
		case '&', '!':
			c.skipUntil(unicode.IsSpace)
		case '#':
			c.skipUntil(isBreak)
		case '|', '>':
			c.skipUntil(isBreak)
			return
		case '"', '\'':
			c.advance(1)
			return
		default:
			return
		}
	}
}

// take moves past the next character of a scalar that is not white space, and returns its place.
func (c *cursor) take(style yaml.Style) Place {
	for {
		c.skipSpace()
		at, length, isSpace := c.Place, 1, false
		switch {
		case style&yaml.SingleQuotedStyle != 0 && c.peek(0) == '\'':
			length = 2
		case style&yaml.DoubleQuotedStyle != 0 && c.peek(0) == '\\':
			length, isSpace = c.escape()
		}
		if c.advance(length); !isSpace {
			return at
		}
	}
}

func (c *cursor) escape() (length int, isSpace bool) {
	letter := c.peek(1)
	digits := map[rune]int{'x': 2, 'u': 4, 'U': 8}[letter]
	if digits == 0 {
		return 2, unicode.IsSpace(letter) || strings.ContainsRune("tnvfrN_LP", letter)
	}
	var code rune
	for i := range digits {
		code = code<<4 | rune(strings.IndexRune("0123456789abcdef", unicode.ToLower(c.peek(2+i))))
	}
	return 2 + digits, unicode.IsSpace(code)
}
