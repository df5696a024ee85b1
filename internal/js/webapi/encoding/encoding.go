// Package encoding provides TextEncoder, TextDecoder, their streams, atob and btoa.
package encoding

import (
	"embed"
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "encoding",
		Globals: []string{"TextEncoder", "TextDecoder", "TextEncoderStream", "TextDecoderStream", "atob", "btoa"},
		Host:    host,
		Script:  webapi.NewScript("encoding", sources),
	}
}

func host(realm *webapi.Realm) webapi.Members {
	rt := realm.Runtime
	must := func(text string, err error) string {
		if err != nil {
			panic(realm.Error(err))
		}
		return text
	}
	return webapi.Members{
		"encode": func(call sobek.FunctionCall) sobek.Value {
			return rt.ToValue(rt.NewArrayBuffer([]byte(call.Argument(0).String())))
		},
		"encodeInto": func(text string, into []byte) sobek.Value {
			read, written := encodeInto(text, into)
			return rt.NewArray(read, written)
		},
		"newDecoder": func(label string, fatal, keepBOM bool) sobek.Value {
			d := newDecoder(label, fatal, keepBOM)
			if d == nil {
				return sobek.Null()
			}
			return rt.NewArray(realm.Wrap(d), d.name)
		},
		"decode": func(d sobek.Value, data []byte, more bool) string {
			return must(webapi.Unwrap[*decoder](d).decode(data, more))
		},
		"atob": func(text string) string { return must(atob(text)) },
		"btoa": func(text string) string { return must(btoa(text)) },
	}
}

// encodeInto copies whole characters, and counts what it read in UTF-16 units.
func encodeInto(text string, into []byte) (read, written int) {
	for _, r := range text {
		if written+utf8.RuneLen(r) > len(into) {
			break
		}
		written += utf8.EncodeRune(into[written:], r)
		read++
		if r > 0xFFFF {
			read++
		}
	}
	return read, written
}

// FromLatin1 makes each byte one character.
func FromLatin1(raw string) string {
	if isASCII(raw) {
		return raw
	}
	out := make([]byte, 0, 2*len(raw))
	for _, b := range []byte(raw) {
		out = utf8.AppendRune(out, rune(b))
	}
	return string(out)
}

// ToLatin1 makes each character one byte. It fails on those above U+00FF.
func ToLatin1(text string) (raw string, ok bool) {
	if isASCII(text) {
		return text, true
	}
	out := make([]byte, 0, len(text))
	for _, r := range text {
		if r > 0xFF {
			return "", false
		}
		out = append(out, byte(r))
	}
	return string(out), true
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// Base64 decodes as the web does: white space and missing padding are forgiven.
func Base64(text string) ([]byte, error) {
	text = strings.Map(func(r rune) rune {
		if strings.ContainsRune(asciiSpace, r) {
			return -1
		}
		return r
	}, text)
	if len(text)%4 == 0 {
		text = strings.TrimSuffix(strings.TrimSuffix(text, "="), "=")
	}
	return base64.RawStdEncoding.DecodeString(text)
}

func atob(text string) (string, error) {
	data, err := Base64(text)
	if err != nil {
		return "", webapi.Errorf("InvalidCharacterError", "atob: the string is not valid base64")
	}
	return FromLatin1(string(data)), nil
}

func btoa(text string) (string, error) {
	raw, ok := ToLatin1(text)
	if !ok {
		return "", webapi.Errorf("InvalidCharacterError", "btoa: the string has a character above U+00FF")
	}
	return base64.StdEncoding.EncodeToString([]byte(raw)), nil
}
