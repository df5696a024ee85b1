package fetch

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/grafana/sobek"
	"golang.org/x/net/http/httpguts"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/encoding"
)

const setCookie = "Set-Cookie"

// A headerList is the state of a Headers object. Values are bytes, as on the
// wire; scripts see one character for each.
type headerList struct {
	fields    http.Header
	immutable bool
	sorted    [][2]string // for iteration; nil after a change
}

func isToken(text string) bool { return httpguts.ValidHeaderFieldName(text) }

func (h *headerList) get(key string) string {
	separator := ", "
	if key == "Cookie" {
		separator = "; "
	}
	return encoding.FromLatin1(strings.Join(h.fields[key], separator))
}

func (h *headerList) entries() [][2]string {
	if h.sorted != nil {
		return h.sorted
	}
	for key := range h.fields {
		if key != setCookie {
			h.sorted = append(h.sorted, [2]string{strings.ToLower(key), h.get(key)})
		}
	}
	for _, cookie := range h.fields[setCookie] {
		h.sorted = append(h.sorted, [2]string{"set-cookie", encoding.FromLatin1(cookie)})
	}
	slices.SortStableFunc(h.sorted, func(a, b [2]string) int { return strings.Compare(a[0], b[0]) })
	return h.sorted
}

// headerFunctions avoid reflection, since every request calls them.
func headerFunctions(realm *webapi.Realm) webapi.Members {
	rt := realm.Runtime
	list := func(call sobek.FunctionCall) *headerList { return webapi.Unwrap[*headerList](call.Argument(0)) }
	key := func(call sobek.FunctionCall) string {
		name := call.Argument(1).String()
		if !isToken(name) {
			panic(realm.Error(fmt.Errorf("%q is not a valid header name", name)))
		}
		return http.CanonicalHeaderKey(name)
	}
	value := func(call sobek.FunctionCall) string {
		text := strings.Trim(call.Argument(2).String(), "\t\n\r ")
		raw, ok := encoding.ToLatin1(text)
		if !ok || strings.ContainsAny(raw, "\x00\r\n") {
			panic(realm.Error(fmt.Errorf("%q is not a valid value for the header %s", text, call.Argument(1))))
		}
		return raw
	}
	change := func(apply func(fields http.Header, call sobek.FunctionCall)) any {
		return func(call sobek.FunctionCall) sobek.Value {
			h := list(call)
			if h.immutable {
				panic(realm.Error(errors.New("these headers are immutable; copy them with new Response(response.body, response)")))
			}
			apply(h.fields, call)
			h.sorted = nil
			return sobek.Undefined()
		}
	}
	return webapi.Members{
		"newHeaders": func(call sobek.FunctionCall) sobek.Value {
			h := &headerList{fields: http.Header{}}
			if from := list(call); from != nil {
				h.fields, h.immutable = from.fields.Clone(), from.immutable && call.Argument(1).ToBoolean()
			}
			return realm.Wrap(h)
		},
		"freezeHeaders": func(call sobek.FunctionCall) sobek.Value {
			list(call).immutable = true
			return sobek.Undefined()
		},
		"getHeader": func(call sobek.FunctionCall) sobek.Value {
			if h, k := list(call), key(call); len(h.fields[k]) > 0 {
				return rt.ToValue(h.get(k))
			}
			return sobek.Null()
		},
		"headerAt": func(call sobek.FunctionCall) sobek.Value {
			if entries, i := list(call).entries(), int(call.Argument(1).ToInteger()); i < len(entries) {
				return rt.NewArray(entries[i][0], entries[i][1])
			}
			return sobek.Undefined()
		},
		"setHeader":    change(func(h http.Header, call sobek.FunctionCall) { h[key(call)] = []string{value(call)} }),
		"appendHeader": change(func(h http.Header, call sobek.FunctionCall) { h.Add(key(call), value(call)) }),
		"deleteHeader": change(func(h http.Header, call sobek.FunctionCall) { delete(h, key(call)) }),
	}
}
