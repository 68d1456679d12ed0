// Package yamlfile reads a YAML file strictly, and says where it is wrong.
//
// There is no schema: the keys that a reader asks a Mapping for are the known
// ones, and any other is reported with the nearest of them. Reading never fails
// on the spot. It gives zeros, and File.Err lists every fault at the end.
package yamlfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
)

const maxBytes = 1 << 20

// File is a parsed file, with the faults found in it so far.
type File struct {
	// GuessedEncoding is set if the file was not UTF-8 and was read as Windows-1252.
	GuessedEncoding bool
	// Valueless has the keys asked for so far that stand in the file without a value.
	Valueless []string

	name   string
	text   string
	root   *yaml.Node
	faults []fault
	// mappings are checked for unknown keys once all their keys have been asked for.
	mappings []*Mapping
}

type fault struct {
	node *yaml.Node
	text string
}

// Parse reads one YAML document. name serves in messages.
func Parse(name string, content io.Reader) (*File, error) {
	source, err := table.NewSource(name, content, "")
	if err != nil {
		return nil, err
	}
	text, err := source.Text(maxBytes)
	if err != nil {
		return nil, err
	}
	// Text pasted from a web page is indented with no-break spaces.
	text = strings.ReplaceAll(text, "\u00a0", " ")
	f := &File{name: name, text: text, GuessedEncoding: source.GuessedLine() > 0}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && f.root == nil:
			return nil, fmt.Errorf("%s: the file is empty", name)
		case errors.Is(err, io.EOF):
			return f, nil
		case err != nil:
			return nil, syntaxError(name, text, err)
		case len(document.Content) == 0 || isNull(document.Content[0]):
		case f.root != nil:
			return nil, fmt.Errorf("%s: line %d: a second document begins; give it a file of its own", name, document.Line)
		default:
			f.root = document.Content[0]
		}
	}
}

// ErrSyntax is in the error for a file that is not YAML.
var ErrSyntax = errors.New("not valid YAML")

func syntaxError(name, text string, err error) error {
	hint := ""
	if strings.Contains(text, "\n\t") {
		hint = "; indent with spaces, not tabs"
	}
	return fmt.Errorf("%s: %s (%w%s)", name, strings.TrimPrefix(err.Error(), "yaml: "), ErrSyntax, hint)
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }

// Root returns the whole document.
func (f *File) Root() Value { return Value{file: f, node: f.root} }

// Sound reports whether all that has been read so far was right.
func (f *File) Sound() bool {
	return len(f.faults) == 0 && !slices.ContainsFunc(f.mappings, func(m *Mapping) bool { return len(m.missing) > 0 })
}

// Err lists the faults in the order of the file. Call it after the last key has been read.
func (f *File) Err() error {
	for _, m := range f.mappings {
		m.close()
	}
	f.mappings = nil
	slices.SortStableFunc(f.faults, func(a, b fault) int {
		return cmp.Or(cmp.Compare(a.node.Line, b.node.Line), cmp.Compare(a.node.Column, b.node.Column))
	})
	var faults table.Faults
	for _, found := range slices.Compact(f.faults) {
		faults.Add(&table.Error{File: f.name, Line: found.node.Line, Column: strconv.Itoa(found.node.Column), Cause: found.text})
	}
	return faults.Err()
}

// Mapping is a set of keys and their values.
type Mapping struct {
	Value
	entries []entry
	known   []string
	missing []string
}

type entry struct{ key, value *yaml.Node }

// Mapping reads v as keys and values. An absent value has no keys.
func (v Value) Mapping() *Mapping {
	m := &Mapping{Value: v}
	if v.IsMapping() {
		m.collect(v.node, map[*yaml.Node]bool{})
		v.file.mappings = append(v.file.mappings, m)
	} else if v.Present() {
		v.mistyped("keys and values, as in {key: value}")
	}
	return m
}

// Entries reads v as at most limit keys of the writer's choosing, each with its value, in the file's order.
func (v Value) Entries(limit int) iter.Seq2[Value, Value] {
	return func(yield func(key, value Value) bool) {
		m := v.Mapping()
		for _, e := range m.entries {
			m.known = append(m.known, e.key.Value)
		}
		if len(m.entries) > limit {
			v.Fail("there are %d keys, and the limit is %d", len(m.entries), limit)
			return
		}
		for _, e := range m.entries {
			if !yield(v.at(resolve(e.key)), Value{v.file, e.value, v.path + "." + e.key.Value}) {
				return
			}
		}
	}
}

// collect gathers a mapping's own entries, then those that it merges with <<.
func (m *Mapping) collect(node *yaml.Node, visited map[*yaml.Node]bool) {
	const maxKeys = 1000
	if node.Kind != yaml.MappingNode || len(m.entries)+len(node.Content)/2 > maxKeys {
		m.at(node).Fail("expected a mapping of at most %d keys", maxKeys)
		return
	}
	visited[node] = true
	var merged []*yaml.Node
	lines := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := pair[0], resolve(pair[1])
		line, repeated := lines[key.Value]
		switch {
		case repeated:
			m.at(key).Fail("duplicate key %s, which line %d has too", table.Quote(key.Value), line)
		case key.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = value.Content
		case key.Tag == "!!merge":
			merged = []*yaml.Node{value}
		case m.find(key.Value) == nil:
			m.entries = append(m.entries, entry{key, value})
		}
		lines[key.Value] = key.Line
	}
	for _, other := range merged {
		if other = resolve(other); !visited[other] {
			m.collect(other, visited)
		}
	}
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func (m *Mapping) find(key string) *yaml.Node {
	for _, e := range m.entries {
		if e.key.Value == key {
			return e.value
		}
	}
	return nil
}

// Optional returns a key's value, which may be absent.
func (m *Mapping) Optional(key string) Value {
	m.known = append(m.known, key)
	v := Value{file: m.file, node: m.find(key), path: strings.TrimPrefix(m.path+"."+key, ".")}
	if v.node != nil && !v.Present() {
		m.file.Valueless = append(m.file.Valueless, v.path)
	}
	return v
}

// Required returns a key's value, and makes its absence a fault.
func (m *Mapping) Required(key string) Value {
	v := m.Optional(key)
	if v.node == nil && m.IsMapping() {
		m.missing = append(m.missing, key)
	} else if v.node != nil && !v.Present() {
		v.Fail("a value is needed")
	}
	return v
}

func (m *Mapping) close() {
	for _, e := range m.entries {
		if key := e.key.Value; !slices.Contains(m.known, key) {
			m.at(e.key).Fail("unknown key %s: %s", table.Quote(key), spelling.Hint(key, m.known))
			meant := spelling.Nearest(key, m.known)
			m.missing = slices.DeleteFunc(m.missing, func(missing string) bool { return missing == meant })
		}
	}
	for _, key := range m.missing {
		m.Fail("the key %s is missing", key)
	}
}
