package language

import (
	"reflect"
	"unsafe"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// replaceRegExpSource makes source and toString give a pattern as Node does. sobek writes each
// slash as \u002f, which breaks code that builds one pattern from the text of another.
func replaceRegExpSource(rt *sobek.Runtime, prototype *sobek.Object) {
	source := rt.ToValue(func(call sobek.FunctionCall) sobek.Value {
		if pattern, ok := patternOf(call.This); ok && pattern.Length() > 0 {
			return escapePattern(pattern)
		} else if !ok && !call.This.SameAs(prototype) {
			panic(rt.NewTypeError("RegExp.prototype.source getter called on non-RegExp object"))
		}
		return rt.ToValue("(?:)")
	})
	_ = prototype.DefineAccessorProperty("source", source, nil, sobek.FLAG_TRUE, sobek.FLAG_FALSE)

	webapi.Define(prototype, "toString", builtinFunction(rt, "toString", 0, func(call sobek.FunctionCall) sobek.Value {
		regexp, ok := call.This.(*sobek.Object)
		if !ok {
			panic(rt.NewTypeError("RegExp.prototype.toString needs an object"))
		}
		var text sobek.StringBuilder
		for _, property := range []string{"source", "flags"} {
			text.WriteRune('/')
			text.WriteString(toString(rt, regexp.Get(property)))
		}
		return text.String()
	}))
}

// patternOf returns the text that a regular expression was made from. sobek has no API for this, so it uses
// reflection; the differential script regexp.js fails if the fields change.
func patternOf(value sobek.Value) (sobek.String, bool) {
	object, ok := value.(*sobek.Object)
	if !ok || object.ClassName() != "RegExp" {
		return nil, false
	}
	field := reflect.ValueOf(object).Elem().FieldByName("self").Elem().Elem().FieldByName("source")
	if !field.IsValid() || field.Type() != reflect.TypeFor[sobek.String]() {
		return nil, false
	}
	return *(*sobek.String)(unsafe.Pointer(field.UnsafeAddr())), true
}

// escapePattern escapes what would end a literal: a line break, or a slash outside a character class.
func escapePattern(pattern sobek.String) sobek.String {
	units := make([]uint16, 0, pattern.Length())
	var escaped, inClass bool
	for i := range pattern.Length() {
		c := pattern.CharAt(i)
		sequence := lineBreakEscape(c)
		if !escaped && (sequence != "" || c == '/' && !inClass) {
			units = append(units, '\\')
		}
		if sequence == "" {
			units = append(units, c)
		}
		for _, letter := range sequence {
			units = append(units, uint16(letter))
		}
		if !escaped && (c == '[' || c == ']') {
			inClass = c == '['
		}
		escaped = !escaped && c == '\\'
	}
	return sobek.StringFromUTF16(units)
}

// lineBreakEscape returns what follows the backslash in the escape for c, or nothing if c does not break a line.
func lineBreakEscape(c uint16) string {
	switch c {
	case '\n':
		return "n"
	case '\r':
		return "r"
	case '\u2028':
		return "u2028"
	case '\u2029':
		return "u2029"
	}
	return ""
}

// warnOnLastMatch warns when a script reads a legacy property of RegExp, such as $1.
// The properties share one accessor, which keeps a realm cheap.
func warnOnLastMatch(realm *webapi.Realm, regexp *sobek.Object) {
	accessor := realm.Runtime.ToValue(func(sobek.FunctionCall) sobek.Value {
		realm.Lacks("RegExp.$1", "RegExp.$1 and the other records of the last match are undefined in the script engine")
		return sobek.Undefined()
	})
	for _, property := range []string{
		"$1", "$2", "$3", "$4", "$5", "$6", "$7", "$8", "$9", "$_", "$&", "$+", "$`", "$'",
		"input", "lastMatch", "lastParen", "leftContext", "rightContext",
	} {
		_ = regexp.DefineAccessorProperty(property, accessor, accessor, sobek.FLAG_TRUE, sobek.FLAG_FALSE)
	}
}
