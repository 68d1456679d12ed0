package registry

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/twmb/avro"
	"github.com/twmb/avro/atype"
)

const (
	maxAvroValues = 1_000_000
	// maxFreeItems is the library's own limit on an array whose items take no bytes.
	maxFreeItems = 4096
	// unionShare splits a union's one byte between its branch and what holds it.
	unionShare = 0.5
)

// maxAvroBytes returns the length up to which no body can decode to more than
// maxAvroValues. Nulls and records take no bytes in Avro, so a schema may make
// much of little, and the library builds all of it before we see any.
func maxAvroBytes(root *avro.SchemaNode) (int, error) {
	e := expansion{definitions: map[string]definition{}, records: map[string]extent{}}
	e.visit(root, "", e.define)
	var valuesPerByte float64
	e.visit(root, "", func(node *avro.SchemaNode, namespace string) {
		// The data chooses how often each of these comes, at a cost in bytes.
		repeats := func(part *avro.SchemaNode, extraBytes float64) {
			if size := e.measure(part, namespace); size.minBytes+extraBytes > 0 {
				valuesPerByte = max(valuesPerByte, size.values/(size.minBytes+extraBytes))
			} else {
				valuesPerByte = max(valuesPerByte, size.values*maxFreeItems)
			}
		}
		switch node.Type {
		case atype.Array:
			repeats(node.Items, 0)
		case atype.Map:
			repeats(node.Values, 1)
		}
		for i := range node.Branches {
			if branch := &node.Branches[i]; e.measure(branch, namespace).values > 1 { // a single value is the union's own
				repeats(branch, unionShare)
			}
		}
	})
	spare := maxAvroValues - e.measure(root, "").values
	switch {
	case e.err != nil:
		return 0, e.err
	case spare < 0:
		return 0, errors.New("each of its records would expand to more than a million values")
	case valuesPerByte == 0:
		return math.MaxInt32, nil
	}
	return int(spare / valuesPerByte), nil
}

type expansion struct {
	definitions map[string]definition
	records     map[string]extent // zero while it is being measured
	err         error
}

type definition struct {
	node      *avro.SchemaNode
	namespace string
}

// extent is what every value of a type has, whatever its arrays, maps and unions hold.
type extent struct{ values, minBytes float64 }

func isNamed(node *avro.SchemaNode) bool {
	return node.Type == atype.Record || node.Type == "error" || node.Type == atype.Enum || node.Type == atype.Fixed
}

func fullName(name, namespace string) string {
	if namespace == "" || strings.Contains(name, ".") {
		return name
	}
	return namespace + "." + name
}

// visit calls a function on each node, with the namespace that holds within it.
func (e *expansion) visit(node *avro.SchemaNode, namespace string, call func(*avro.SchemaNode, string)) {
	if node == nil {
		return
	}
	namespace = namespaceWithin(node, namespace)
	call(node, namespace)
	e.visit(node.Items, namespace, call)
	e.visit(node.Values, namespace, call)
	for i := range node.Branches {
		e.visit(&node.Branches[i], namespace, call)
	}
	for i := range node.Fields {
		e.visit(&node.Fields[i].Type, namespace, call)
	}
}

func namespaceWithin(node *avro.SchemaNode, outer string) string {
	if !isNamed(node) {
		return outer
	}
	if dot := strings.LastIndexByte(node.Name, '.'); dot >= 0 {
		return node.Name[:dot]
	}
	return node.Namespace // the library has filled in an inherited one
}

func (e *expansion) define(node *avro.SchemaNode, namespace string) {
	if isNamed(node) {
		e.definitions[fullName(node.Name, namespace)] = definition{node, namespace}
	}
}

func (e *expansion) measure(node *avro.SchemaNode, namespace string) extent {
	switch node.Type {
	case atype.Null:
		return extent{1, 0}
	case atype.Float:
		return extent{1, 4}
	case atype.Double:
		return extent{1, 8}
	case atype.Fixed:
		return extent{1, float64(node.Size)}
	case atype.Boolean, atype.Int, atype.Long, atype.Bytes, atype.String, atype.Enum, atype.Array, atype.Map:
		return extent{1, 1}
	case atype.Union:
		return extent{1, unionShare}
	case atype.Record, "error":
		return e.measureRecord(node, namespaceWithin(node, namespace))
	}
	for _, name := range []string{fullName(node.Type, namespace), node.Type} {
		if defined, ok := e.definitions[name]; ok {
			return e.measure(defined.node, defined.namespace)
		}
	}
	e.err = fmt.Errorf("its type %q is not defined", node.Type)
	return extent{1, 1}
}

func (e *expansion) measureRecord(node *avro.SchemaNode, namespace string) extent {
	name := fullName(node.Name, namespace)
	size, begun := e.records[name]
	if begun {
		if size.values == 0 {
			e.err = fmt.Errorf("its record %q always holds itself", name)
		}
		return size
	}
	e.records[name], size = extent{}, extent{values: 1}
	for i := range node.Fields {
		field := e.measure(&node.Fields[i].Type, namespace)
		size = extent{min(size.values+field.values, math.MaxInt32), min(size.minBytes+field.minBytes, math.MaxInt32)}
	}
	e.records[name] = size
	return size
}
