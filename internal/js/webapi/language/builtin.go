package language

import (
	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

func prototypeOf(rt *sobek.Runtime, class string) *sobek.Object {
	return rt.Get(class).(*sobek.Object).Get("prototype").(*sobek.Object)
}

// builtinFunction makes a function with the name and length of the built-in one that it replaces.
func builtinFunction(rt *sobek.Runtime, name string, length int, body func(sobek.FunctionCall) sobek.Value) *sobek.Object {
	function := rt.ToValue(body).(*sobek.Object)
	_ = function.DefineDataProperty("name", rt.ToValue(name), sobek.FLAG_FALSE, sobek.FLAG_TRUE, sobek.FLAG_FALSE)
	_ = function.DefineDataProperty("length", rt.ToValue(length), sobek.FLAG_FALSE, sobek.FLAG_TRUE, sobek.FLAG_FALSE)
	return function
}

// callScript calls an export of index.ts, and throws what that throws.
func callScript(realm *webapi.Realm, export string, args ...sobek.Value) sobek.Value {
	result, err := realm.Call(name, export, args...)
	if err != nil {
		panic(err)
	}
	return result
}

// toString converts a value as the language does, and so keeps lone surrogates. Nil counts as undefined.
func toString(rt *sobek.Runtime, value sobek.Value) sobek.String {
	if value == nil {
		value = sobek.Undefined()
	}
	switch primitive := value.ToString().(type) {
	case sobek.String:
		return primitive
	case *sobek.Symbol:
		panic(rt.NewTypeError("Cannot convert a Symbol value to a string"))
	default:
		return rt.ToValue(primitive.String()).(sobek.String)
	}
}
