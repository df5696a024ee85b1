package loadctx

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/watchd-dev/watchd/loadctx/internal/govalue"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// checkRequired returns an error that names every export in which the module differs from [Options.Require].
func (m *Module) checkRequired(ctx context.Context) (all error) {
	required := m.owner.core.options().Require
	for _, name := range slices.Sorted(maps.Keys(required)) {
		err := m.find(name)
		if err == nil {
			err = m.compare(ctx, name, required[name])
		}
		all = errors.Join(all, err)
	}
	return all
}

func (m *Module) compare(ctx context.Context, name string, required any) error {
	c := m.owner.core
	d, err := c.ask(ctx, wire.Request{Op: wire.Get, Target: m.ref, Name: name, Mode: wire.Share})
	if err != nil {
		return fmt.Errorf("%s: read %s: %w", m.name, name, err)
	} else if d.Ref != 0 {
		defer c.release(d.Ref)
	}
	var want string
	if value := reflect.ValueOf(required); value.Kind() == reflect.Func {
		var fn *govalue.Function
		if fn, err = govalue.NewFunction(value); err == nil {
			want = "a " + fn.Signature()
		}
		if err == nil && d.Kind == wire.Object && !c.isGo { // a script's function has no types
			return nil
		}
	} else {
		var encoded wire.Datum
		encoded, err = govalue.Encode(required)
		want = describe(encoded)
	}
	if err != nil {
		return fmt.Errorf("Options.Require[%q]: %w", name, err)
	} else if got := describe(d); got != want {
		return fmt.Errorf("%s exports %q as %s, and the host requires %s", m.name, name, got, want)
	}
	return nil
}

// describe returns the same text for equal data.
func describe(d wire.Datum) string {
	switch d.Kind {
	case wire.Object:
		return "a " + cmp.Or(d.Signature, "function")
	case wire.Promise:
		return "a promise"
	case wire.Bytes:
		return fmt.Sprintf("the bytes %x", d.Data)
	case wire.Text:
		quoted, _ := json.Marshal(d.Text) // no string fails
		return string(quoted)
	case wire.JSON:
		var value any
		decoder := json.NewDecoder(bytes.NewReader(d.Data))
		decoder.UseNumber()
		_ = decoder.Decode(&value)       // an encoder has written it
		sorted, _ := json.Marshal(value) // with the keys in order
		return string(sorted)
	}
	return "undefined"
}
