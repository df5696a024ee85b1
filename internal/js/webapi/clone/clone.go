// Package clone provides structuredClone, and uses the same algorithm to carry a
// value from one runtime to another.
package clone

import (
	"bytes"
	"embed"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{Name: "clone", Globals: []string{"structuredClone"}, Script: webapi.NewScript("clone", sources)}
}

// Data is a serialized value. It refers to no runtime and never changes, so any number of
// runtimes may deserialize it.
type Data struct {
	tape []any // the Tape of tape.ts
}

// Items of a tape that Go has no plain type for.
type (
	undefined struct{}
	text      []uint16 // Go strings cannot hold lone surrogates
	wrapped   struct{ value any }
)

// Serialize copies v out of its runtime. If part of it cannot be cloned, the
// error is a [*jserror.Error] that gives the path. Only a job may call it.
func Serialize(realm *webapi.Realm, v sobek.Value) (*Data, error) {
	result, err := realm.Call("clone", "write", v)
	if err != nil {
		return nil, jserror.From(realm.Runtime, err)
	}
	tape := result.(*sobek.Object)
	d := &Data{tape: make([]any, tape.Get("length").ToInteger())}
	for i := range d.tape {
		d.tape[i] = detach(tape.GetIdx(int64(i)))
	}
	return d, nil
}

func detach(item sobek.Value) any {
	if sobek.IsUndefined(item) {
		return undefined{}
	}
	if s, ok := item.(sobek.String); ok {
		units := make(text, s.Length())
		for i := range units {
			units[i] = s.CharAt(i)
		}
		return units
	}
	if value := webapi.Unwrap[any](item); value != nil {
		return wrapped{value}
	}
	if buffer, ok := item.Export().(sobek.ArrayBuffer); ok {
		return buffer.Bytes() // the tape's own copy
	}
	return item.Export()
}

// Deserialize makes a new copy of the value. Only a job may call it.
func (d *Data) Deserialize(realm *webapi.Realm) (sobek.Value, error) {
	rt := realm.Runtime
	items := make([]any, len(d.tape))
	for i, item := range d.tape {
		switch item := item.(type) {
		case undefined:
			items[i] = sobek.Undefined()
		case text:
			items[i] = sobek.StringFromUTF16(item)
		case wrapped:
			items[i] = realm.Wrap(item.value)
		case []byte:
			items[i] = rt.NewArrayBuffer(bytes.Clone(item))
		default:
			items[i] = item
		}
	}
	v, err := realm.Call("clone", "read", rt.NewArray(items...))
	return v, jserror.From(rt, err)
}
