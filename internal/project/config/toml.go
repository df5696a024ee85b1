package config

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/suggest"
)

// A source is the name and text of a TOML file, kept so that errors can point to a line.
type source struct{ name, text string }

func (s source) at(line, column int, message string) report.Diagnostic {
	return report.Diagnostic{File: s.name, Line: line, Column: min(line, 1) * max(column, 1), Message: message}
}

// lineOf returns the line of a key or a table, or 0 if there is none.
func (s source) lineOf(key string) int { return s.lineOfNth(key, 0) }

func (s source) lineOfNth(key string, index int) int {
	all := regexp.MustCompile(`(?m)^[ \t]*\[*[ \t]*"?`+regexp.QuoteMeta(key)+`"?[ \t]*[=\]]`).FindAllStringIndex(s.text, -1)
	if all == nil {
		return 0
	}
	return strings.Count(s.text[:all[min(index, len(all)-1)][0]], "\n") + 1
}

// decode fills a struct, and returns the keys that it has no field for.
func (s source) decode(into any) (unknown []toml.DecodeError, err error) {
	err = toml.NewDecoder(strings.NewReader(s.text)).DisallowUnknownFields().Decode(into)
	if strict, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		unknown, err = strict.Errors, nil
	}
	line, column, message := 0, 0, ""
	if err != nil {
		message = strings.TrimPrefix(err.Error(), "toml: ")
	}
	if e, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, column = e.Position()
	}
	var plain map[string]any
	// Types are checked even if decoding succeeded, since the library accepts a number as a duration in
	// nanoseconds.
	if toml.Unmarshal([]byte(s.text), &plain) == nil {
		if key, want := mismatch(plain, reflect.TypeOf(into).Elem(), ""); want != "" {
			message = key + " must be " + want
			if line == 0 {
				line = s.lineOf(key[strings.LastIndexByte(key, '.')+1:])
			}
		}
	}
	if message == "" {
		return unknown, nil
	}
	return nil, report.Diagnostics{s.at(line, column, message)}
}

// mismatch finds a value that does not fit the type of its field. It returns the key, and a description of
// what is expected.
func mismatch(value any, t reflect.Type, key string) (badKey, want string) {
	fits := false
	switch table, isTable := value.(map[string]any); {
	case t == reflect.TypeFor[Duration]():
		text, _ := value.(string)
		fits, want = new(Duration).Set(text) == nil, `a duration in quotes, such as "10s"`
	case t.Kind() == reflect.Pointer:
		return mismatch(value, t.Elem(), key)
	case t.Kind() == reflect.Interface:
		fits = true
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Map:
		for name, inner := range table {
			if field := fieldsOf(t, name)[name]; field != nil {
				if badKey, want := mismatch(inner, field, strings.TrimPrefix(key+"."+name, ".")); want != "" {
					return badKey, want
				}
			}
		}
		fits, want = isTable, "a table, as in ["+key+"]"
	case t.Kind() == reflect.Slice:
		list, isList := value.([]any)
		for _, item := range list {
			if badKey, want := mismatch(item, t.Elem(), key); want != "" && t.Elem().Kind() == reflect.Struct {
				return badKey, want
			} else if want != "" {
				isList = false
			}
		}
		fits, want = isList, `a list of strings, such as ["a", "b"]`
		if t.Elem().Kind() == reflect.Struct {
			want = "a list of tables, as in [[" + key + "]]"
		}
	case t.Kind() == reflect.String:
		_, fits = value.(string)
		want = "a string in quotes"
	case t.Kind() == reflect.Bool:
		_, fits = value.(bool)
		want = "true or false"
	default:
		_, fits = value.(int64)
		want = "a whole number"
	}
	if fits {
		return "", ""
	}
	return key, want
}

// fieldsOf maps the keys of a table to their types. A Go map accepts any key, so for one the result has just
// name.
func fieldsOf(t reflect.Type, name string) map[string]reflect.Type {
	for t.Kind() == reflect.Slice || t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	fields := map[string]reflect.Type{}
	switch t.Kind() {
	case reflect.Map:
		fields[name] = t.Elem()
	case reflect.Struct:
		for _, f := range reflect.VisibleFields(t) {
			if key := f.Tag.Get("toml"); key != "" && key != "-" {
				fields[key] = f.Type
			}
		}
	}
	return fields
}

func (c *Config) decodeOwn(src source) error {
	unknown, err := src.decode(c)
	var problems report.Diagnostics
	for _, e := range unknown {
		line, column := e.Position()
		problems = append(problems, src.at(line, column, explainUnknown(e.Key())))
	}
	if problems != nil {
		return problems
	}
	return err
}

func explainUnknown(path []string) string {
	top := reflect.TypeFor[Config]()
	t, key := top, ""
	for _, key = range path {
		inner := fieldsOf(t, key)[key]
		if inner == nil {
			break
		}
		t = inner
	}
	if fieldsOf(top, key)[key] != nil {
		return fmt.Sprintf("unknown key %q in %s; move it above the first table", key, path[0])
	}
	nearest, _ := suggest.Nearest(key, slices.Sorted(maps.Keys(fieldsOf(t, key))))
	return fmt.Sprintf("unknown key %q; the nearest is %q", key, nearest)
}
