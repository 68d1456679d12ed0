package tick

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"
	"strings"

	"github.com/go-faster/jx"

	"github.com/intraval/intraval/internal/market/registry"
)

// envelope is the field under which Kafka Connect puts a record, beside its schema.
const envelope = "payload"

// tree is a value followed by all the values within it.
type tree []registry.Value

// parseTree appends a document's values to an empty tree. Its depth has been checked.
func parseTree(t tree, decoder *jx.Decoder, document []byte) (tree, error) {
	decoder.ResetBytes(document)
	if kind := decoder.Next(); kind != jx.Object && kind != jx.Array {
		return t, errNoObject
	}
	switch err := t.add(decoder, nil); {
	case len(t) > registry.MaxValues:
		return t, registry.ErrTooManyValues
	case err != nil:
		return t, syntaxError(err)
	case !errors.Is(decoder.Skip(), io.EOF):
		return t, errTrailing
	}
	return t, nil
}

func (t *tree) add(decoder *jx.Decoder, name []byte) error {
	at, kind := len(*t), decoder.Next()
	if *t = append(*t, registry.Value{Name: name, Kind: kind}); at == registry.MaxValues {
		return registry.ErrTooManyValues
	}
	var text []byte
	var err error
	switch kind {
	case jx.Object:
		err = t.addMembers(decoder)
	case jx.Array:
		err = t.addElements(decoder)
	case jx.String:
		text, err = decoder.StrBytes()
	default:
		text, err = decoder.Raw()
	}
	(*t)[at].Text, (*t)[at].Size = bytes.TrimSpace(text), len(*t)-at
	return err
}

func (t *tree) addMembers(decoder *jx.Decoder) error {
	members, err := decoder.ObjIter()
	for err == nil && members.Next() {
		err = t.add(decoder, members.Key())
	}
	return cmp.Or(err, members.Err())
}

func (t *tree) addElements(decoder *jx.Decoder) error {
	elements, err := decoder.ArrIter()
	for err == nil && elements.Next() {
		err = t.add(decoder, nil)
	}
	return cmp.Or(err, elements.Err())
}

// kind is jx.Invalid for the empty tree, which stands for what was not found.
func (t tree) kind() jx.Type {
	if len(t) == 0 {
		return jx.Invalid
	}
	return t[0].Kind
}

func (t tree) isBranch() bool { return t.kind() == jx.Object || t.kind() == jx.Array }

// text is a leaf's own, and a sketch of a branch.
func (t tree) text() []byte {
	switch t[0].Kind {
	case jx.Object:
		return []byte("{...}")
	case jx.Array:
		return []byte("[...]")
	}
	return t[0].Text
}

// children yields an object's members or a list's elements.
func (t tree) children() iter.Seq2[int, tree] {
	return func(yield func(int, tree) bool) {
		for index, at := 0, 1; at < len(t) && yield(index, t[at:at+t[at].Size]); index++ {
			at += t[at].Size
		}
	}
}

// unwrapped returns what is in Connect's envelope, if there is one.
func (t tree) unwrapped() tree {
	for _, child := range t.children() {
		if string(child[0].Name) == envelope && child.isBranch() {
			return child
		}
	}
	return nil
}

// find returns the value at a path, looking into the envelope if it is not outside.
func (t tree) find(path string) (tree, error) {
	for ; t != nil; t = t.unwrapped() {
		switch found, certain := t.follow(path); {
		case !certain:
			return nil, fmt.Errorf("the field %q is given twice, with different values", path)
		case found != nil:
			return found, nil
		}
	}
	return nil, nil
}

// follow tries every member whose name starts the path, since a name may hold dots itself.
func (t tree) follow(path string) (found tree, certain bool) {
	if t.kind() == jx.Array {
		step, rest, deeper := strings.Cut(path, ".")
		wanted, err := strconv.Atoi(step)
		for index, element := range t.children() {
			switch {
			case err != nil:
				return nil, true
			case index == wanted && deeper:
				return element.follow(rest)
			case index == wanted:
				return element, true
			}
		}
		return nil, true
	}
	for _, match := range t.children() {
		length := len(match[0].Name)
		if length > len(path) || length < len(path) && path[length] != '.' || path[:length] != string(match[0].Name) {
			continue
		}
		if length < len(path) {
			if match, certain = match.follow(path[length+1:]); !certain {
				return nil, false
			}
		}
		switch {
		case match == nil:
		case found == nil:
			found = match
		case match.isBranch() || !bytes.Equal(found.text(), match.text()):
			return nil, false
		}
	}
	return found, true
}
