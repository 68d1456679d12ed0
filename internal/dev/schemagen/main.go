// Command schemagen writes a JSON Schema for each message of the AsyncAPI
// document. Each stands alone, as schema registries and code generators want.
package main

import (
	"bytes"
	"encoding/json"
	"log"
	"os"
	"path/filepath"
	"regexp"

	"go.yaml.in/yaml/v3"
)

//go:generate go run .

const docs = "../../../docs"

var fileNames = map[string]string{
	"Tick": "tick", "RejectedHeaders": "rejected-headers", "Liabilities": "liabilities", "Deltas": "deltas", "SCR": "scr",
}

func main() {
	if err := writeSchemas(); err != nil {
		log.Fatal(err)
	}
}

func writeSchemas() error {
	source, err := os.ReadFile(filepath.Join(docs, "asyncapi.yaml"))
	if err != nil {
		return err
	}
	var document struct {
		Components struct{ Schemas map[string]map[string]any }
	}
	if err := yaml.Unmarshal(bytes.ReplaceAll(source, []byte("#/components/schemas/"), []byte("#/$defs/")), &document); err != nil {
		return err
	}
	for name, file := range fileNames {
		text, err := standAlone(name, document.Components.Schemas)
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(docs, "schemas", file+".json"), append(text, '\n'), 0o644); err != nil {
			return err
		}
	}
	return nil
}

var reference = regexp.MustCompile(`"#/\$defs/(\w+)"`)

// standAlone adds to a schema the definitions that it refers to, until none is missing.
func standAlone(name string, schemas map[string]map[string]any) ([]byte, error) {
	schema, definitions := schemas[name], map[string]any{}
	schema["$schema"], schema["title"] = "https://json-schema.org/draft/2020-12/schema", name
	for {
		text, err := json.MarshalIndent(schema, "", "  ")
		known := len(definitions)
		for _, match := range reference.FindAllSubmatch(text, -1) {
			definitions[string(match[1])] = schemas[string(match[1])]
		}
		if err != nil || len(definitions) == known {
			return text, err
		}
		schema["$defs"] = definitions
	}
}
