package promises

import (
	"encoding/json"
	"os"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/intraval/intraval/config"
)

// BookKeys lists the keys of a book file, which must load. The reader refuses
// any key that it does not know.
func BookKeys(path string) ([]string, error) {
	if _, err := config.LoadBook(path); err != nil {
		return nil, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var book any
	if err := yaml.Unmarshal(text, &book); err != nil {
		return nil, err
	}
	return keysOf(book, "key "), nil
}

func keysOf(value any, prefix string) (lines []string) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			lines = append(lines, keysOf(item, prefix)...)
		}
	case map[string]any:
		for key, item := range value {
			lines = append(append(lines, prefix+key), keysOf(item, prefix+key+".")...)
		}
	}
	return lines
}

// MessageFields lists the JSON fields of a message's type, at every depth.
func MessageFields(name string, message any) []string {
	return fieldsOf(reflect.TypeOf(message), "field "+name+" ")
}

func fieldsOf(t reflect.Type, prefix string) (lines []string) {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return fieldsOf(t.Elem(), prefix)
	case reflect.Struct:
		for field := range t.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if name == "" && field.Anonymous {
				lines = append(lines, fieldsOf(field.Type, prefix)...)
			} else if field.IsExported() && name != "-" {
				if name == "" {
					name = field.Name
				}
				lines = append(append(lines, prefix+name), fieldsOf(field.Type, prefix+name+".")...)
			}
		}
	}
	return lines
}

// SchemaFields lists the properties in the JSON Schema of a flat message, for
// those that have no type with JSON tags.
func SchemaFields(name, path string) (lines []string, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var schema struct{ Properties map[string]any }
	err = json.Unmarshal(text, &schema)
	for property := range schema.Properties {
		lines = append(lines, "field "+name+" "+property)
	}
	return lines, err
}
