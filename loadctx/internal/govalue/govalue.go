// Package govalue converts between Go's values and functions and the data of package wire, for a host and for a
// Go plugin alike. It keeps to the standard library.
package govalue

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"unicode/utf8"

	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// Encode copies a value.
func Encode(v any) (wire.Datum, error) {
	if data, ok := v.([]byte); ok {
		return wire.Datum{Kind: wire.Bytes, Data: bytes.Clone(data)}, nil
	} else if text, ok := v.(string); ok && utf8.ValidString(text) {
		return wire.Datum{Kind: wire.Text, Text: text}, nil
	}
	data, err := json.Marshal(v)
	if err != nil {
		return wire.Datum{}, err
	}
	return wire.Datum{Kind: wire.JSON, Data: data, BigInts: bigInts(data, reflect.ValueOf(v))}, nil
}

// Decode stores a copy in a variable. Undefined leaves it zero.
func Decode(d wire.Datum, into reflect.Value) error {
	switch d.Kind {
	case wire.Undefined:
	case wire.Bytes:
		data := reflect.ValueOf(d.Data)
		if !data.Type().AssignableTo(into.Type()) {
			return fmt.Errorf("cannot store bytes in a Go value of type %s", into.Type())
		}
		into.Set(data)
	case wire.Text:
		if into.Type() == reflect.TypeFor[string]() {
			into.SetString(d.Text)
			return nil
		}
		d.Data, _ = json.Marshal(d.Text) // no string fails
		fallthrough
	case wire.JSON:
		if err := json.Unmarshal(d.Data, into.Addr().Interface()); err != nil {
			return err
		}
		return checkExact(d.BigInts, into)
	default:
		return errors.New("a Go plugin takes only copies, and no function: offer that in a host module")
	}
	return nil
}
