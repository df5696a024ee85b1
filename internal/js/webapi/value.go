package webapi

import (
	"reflect"

	"github.com/grafana/sobek"
)

// opaque is an object without properties that carries a Go value.
type opaque struct{ value any }

func (*opaque) Get(string) sobek.Value       { return nil }
func (*opaque) Set(string, sobek.Value) bool { return false }
func (*opaque) Has(string) bool              { return false }
func (*opaque) Delete(string) bool           { return true }
func (*opaque) Keys() []string               { return nil }

// Wrap lets a script hold a Go value that it cannot look into.
func (r *Realm) Wrap(value any) sobek.Value { return r.Runtime.NewDynamicObject(&opaque{value}) }

// Unwrap returns the value that was given to [Realm.Wrap], or else the zero T.
func Unwrap[T any](v sobek.Value) (value T) {
	if obj, ok := v.(*sobek.Object); ok && obj.ExportType() == reflect.TypeFor[*opaque]() {
		value, _ = obj.Export().(*opaque).value.(T)
	}
	return value
}

// kind returns the built-in type of an object, such as "Map", regardless of its prototype.
func kind(v sobek.Value) string {
	obj, ok := v.(*sobek.Object)
	if !ok {
		return ""
	}
	switch obj.ExportType() {
	case reflect.TypeFor[*sobek.Promise]():
		return "Promise"
	case reflect.TypeFor[sobek.ArrayBuffer]():
		return "ArrayBuffer"
	case reflect.TypeFor[sobek.Proxy]():
		return "Proxy"
	case reflect.TypeFor[[][2]any]():
		return "Map"
	case reflect.TypeFor[[]any]():
		if obj.ClassName() != "Array" {
			return "Set"
		}
	}
	return obj.ClassName()
}
