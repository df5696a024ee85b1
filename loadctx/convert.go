package loadctx

import (
	"encoding/base64"
	"fmt"
	"reflect"

	"github.com/watchd-dev/watchd/loadctx/internal/govalue"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// Binary is bytes that a script gets as a Uint8Array wherever they are. A []byte is one only if it is an
// argument or a result itself. Inside a struct, a map or a slice it is a string in base64, as in encoding/json.
// Both types take a Uint8Array back from anywhere.
type Binary []byte

// MarshalJSON returns a string that encoding/json reads back into a []byte.
func (b Binary) MarshalJSON() ([]byte, error) {
	return append(base64.StdEncoding.AppendEncode([]byte(wire.BinaryMark), b), '"'), nil
}

func modeFor(t reflect.Type) wire.Mode {
	switch t {
	case reflect.TypeFor[*Value]():
		return wire.Reference
	case reflect.TypeFor[struct{}]():
		return wire.Discard
	}
	return wire.Copy
}

// encode prepares a Go value for the script. The name is for errors and holders.
func (c *core) encode(name string, v any) (wire.Datum, error) {
	switch v := v.(type) {
	case Binary:
		return govalue.Encode([]byte(v))
	case *Value:
		if v == nil {
			return wire.Datum{}, nil
		} else if v.core != c {
			return wire.Datum{}, fmt.Errorf("the value belongs to %s", v.core.name)
		}
		token, err := v.handle.Fork("argument", name) // fails once the value is closed
		if err == nil {
			err = token.Revoke()
		}
		return wire.Datum{Kind: wire.Object, Ref: v.ref}, err
	}
	if fn := reflect.ValueOf(v); fn.Kind() == reflect.Func {
		return c.encodeFunction(name, fn)
	}
	return govalue.Encode(v)
}

func (c *core) encodeAll(values map[string]any) (map[string]wire.Datum, error) {
	data := map[string]wire.Datum{}
	for name, v := range values {
		d, err := c.encode(name, v)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		data[name] = d
	}
	return data, nil
}

// decode stores a script's value in a Go variable. Undefined leaves it zero.
func (c *core) decode(d wire.Datum, name string, into reflect.Value) error {
	if d.Kind != wire.Object {
		return govalue.Decode(d, into)
	}
	v, err := c.newValue(d.Ref, name)
	into.Set(reflect.ValueOf(v))
	return err
}
