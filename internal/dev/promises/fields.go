package promises

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/intraval/intraval/config"
)

// BookKeys lists the keys of a book file, and of the total's and the feeds file beside it. All must
// load, and their readers refuse any key that they do not know.
func BookKeys(path string) (keys []string, err error) {
	total, feeds := filepath.Join(filepath.Dir(path), "total.yaml"), filepath.Join(filepath.Dir(path), "feeds.yaml")
	_, totalErr := config.LoadBook(total) // and the book with it
	if _, err := config.LoadFeeds(feeds); totalErr != nil || err != nil {
		return nil, errors.Join(totalErr, err)
	}
	for file, prefix := range map[string]string{path: "key ", total: "key ", feeds: "key feeds."} {
		var content any
		text, err := os.ReadFile(file)
		if err = errors.Join(err, yaml.Unmarshal(text, &content)); err != nil {
			return nil, err
		}
		keys = append(keys, keysOf(content, prefix)...)
	}
	return keys, nil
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
