// Package schematest checks real output against the published JSON Schemas.
package schematest

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

var compiled sync.Map // by name

// Check validates a message against docs/schemas/NAME.json. Unlike a subscriber,
// it also refuses a field that the schema does not describe.
func Check(name string, message []byte) error {
	schema, schemaErr := load(name)
	instance, err := jsonschema.UnmarshalJSON(bytes.NewReader(message))
	if err := errors.Join(schemaErr, err); err != nil {
		return err
	}
	return schema.Validate(instance)
}

func load(name string) (*jsonschema.Schema, error) {
	if schema, ok := compiled.Load(name); ok {
		return schema.(*jsonschema.Schema), nil
	}
	_, here, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(here), "..", "..", "..", "docs", "schemas", name+".json")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	closeObjects("", document)
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	if err := compiler.AddResource(path, document); err != nil {
		return nil, err
	}
	schema, err := compiler.Compile(path)
	if err == nil {
		compiled.Store(name, schema)
	}
	return schema, err
}

// closeObjects leaves the header open, since it is only part of an object.
func closeObjects(key string, node any) {
	object, _ := node.(map[string]any)
	for childKey, child := range object {
		closeObjects(childKey, child)
	}
	if _, described := object["properties"]; described && key != "Header" {
		object["unevaluatedProperties"] = false
	}
}
