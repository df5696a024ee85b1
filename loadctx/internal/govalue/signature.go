package govalue

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
)

// Signature describes a function by the shapes that its arguments and its result have as JSON. Two programs that
// declare their own types for the same data get the same text. A context and an error are left out.
func (f *Function) Signature() string {
	var params []string
	for _, param := range f.Params {
		params = append(params, shape(param, nil))
	}
	if f.IsVariadic {
		params[len(params)-1] = "..." + params[len(params)-1]
	}
	text := "func(" + strings.Join(params, ", ") + ")"
	if f.HasResult() {
		text += " " + shape(f.result, nil)
	}
	return text
}

// shape describes a type that lies within others.
func shape(t reflect.Type, within []reflect.Type) string {
	isBytes := t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8
	switch {
	case slices.Contains(within, t):
		return "…"
	case isBytes && (!hasOwnForm(t) || t.String() == "loadctx.Binary"):
		return "[]byte"
	case hasOwnForm(t):
		return t.String()
	}
	switch inside := append(slices.Clip(within), t); t.Kind() {
	case reflect.Pointer:
		if t.Elem().Kind() == reflect.Struct {
			return shape(t.Elem(), within)
		}
		return shape(t.Elem(), inside)
	case reflect.Slice, reflect.Array:
		return "[]" + shape(t.Elem(), inside)
	case reflect.Map:
		return "map[" + shape(t.Key(), inside) + "]" + shape(t.Elem(), inside)
	case reflect.Struct:
		var fields []string
		for _, field := range jsonFields(t) {
			fields = append(fields, field.Name+" "+shape(field.Type, inside))
		}
		slices.Sort(fields)
		return "{" + strings.Join(fields, "; ") + "}"
	case reflect.Interface:
		return "any"
	}
	return strings.TrimPrefix(strings.TrimRight(t.Kind().String(), "0123456789"), "u") // a number that does not fit is an error later
}

// jsonFields returns the fields of a struct that encoding/json copies, under their names there.
func jsonFields(t reflect.Type) (fields []reflect.StructField) {
	var whole [][]int // the embedded fields whose own fields are not promoted
	for _, field := range reflect.VisibleFields(t) {
		tag := field.Tag.Get("json")
		name, _, _ := strings.Cut(tag, ",")
		isInside := func(index []int) bool {
			return len(field.Index) > len(index) && slices.Equal(field.Index[:len(index)], index)
		}
		isStruct := field.Type.Kind() == reflect.Struct || field.Type.Kind() == reflect.Pointer && field.Type.Elem().Kind() == reflect.Struct
		if slices.ContainsFunc(whole, isInside) || field.Anonymous && isStruct && name == "" {
			continue
		}
		if field.Anonymous {
			whole = append(whole, field.Index)
		}
		if field.IsExported() && tag != "-" {
			field.Name = cmp.Or(name, field.Name)
			fields = append(fields, field)
		}
	}
	return fields
}
