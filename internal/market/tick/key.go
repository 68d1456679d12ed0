package tick

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"unicode"

	"github.com/go-faster/jx"

	"github.com/intraval/intraval/internal/market/registry"
)

// connectStruct is how Kafka Connect's string converter writes a key of one field.
var connectStruct = regexp.MustCompile(`^Struct\{(?i:symbol|ticker)=([^,]*)\}$`)

func (d *Decoder) readKey(ctx context.Context) (string, error) {
	key := d.record.key
	if d.schemas != nil && registry.Framed(key) {
		if err := d.schemas.Read(ctx, key, &d.key); err != nil {
			return "", fmt.Errorf("there is no symbol but in the key: %w", err)
		}
		if d.key.Values != nil {
			return symbolInValues(d.key.Values)
		}
	}
	symbol, err := symbolInKey(key)
	switch {
	case err != nil:
		return "", err
	case len(symbol) == 0:
		return "", ErrNoSymbol
	}
	return symbolText(symbol)
}

// symbolInValues reads a key in Avro or Protobuf: a string, or a record with a symbol.
func symbolInValues(key tree) (string, error) {
	var found fields
	if key.kind() == jx.String || key.kind() == jx.Number {
		_ = found.set(symbolField, key.kind(), key.text()) // it is the first
	} else if err := new(shape).collectSpellings(&found, key, true); err != nil {
		return "", err
	}
	symbol, err := found.symbol()
	if symbol == "" && err == nil {
		err = fmt.Errorf("there is no symbol, and the record's key holds none among its fields %q", key.paths())
	}
	return symbol, err
}

// symbolInKey takes a record's key out of what serialisers wrap it in.
func symbolInKey(key []byte) ([]byte, error) {
	bare, framed := unframe(key), registry.Framed(key)
	if framed && len(bare) > 1 && int(bare[0]) == 2*(len(bare)-1) {
		return bare[1:], nil // an Avro string, after its length
	}
	if framed && bytes.ContainsFunc(bare, unicode.IsControl) && !jx.Valid(bare) {
		return nil, fmt.Errorf("there is no symbol, and the record's key %w", errNeedsRegistry)
	}
	bare = bytes.TrimSpace(bare)
	if len(bare) == 0 || bare[0] != '"' && bare[len(bare)-1] != '}' {
		return bare, nil
	}
	if match := connectStruct.FindSubmatch(bare); match != nil {
		return match[1], nil
	}
	if !nestedTooDeep(bare) && jx.Valid(bare) {
		if symbol := symbolInJSON(jx.DecodeBytes(bare)); symbol != "" {
			return bytes.TrimSpace([]byte(symbol)), nil
		}
	}
	return nil, fmt.Errorf("there is no symbol, and the record's key %s holds none", excerpt(string(key)))
}

// symbolInJSON finds a string, bare or under symbol, ticker or payload, in valid JSON.
func symbolInJSON(decoder *jx.Decoder) (symbol string) {
	switch decoder.Next() {
	case jx.String:
		symbol, _ = decoder.Str()
	case jx.Object:
		_ = decoder.ObjBytes(func(decoder *jx.Decoder, name []byte) error {
			if f, known := fieldNamed(name); symbol == "" && (known && f <= tickerField || string(name) == envelope) {
				symbol = symbolInJSON(decoder)
				return nil
			}
			return decoder.Skip()
		})
	default:
		_ = decoder.Skip()
	}
	return symbol
}
