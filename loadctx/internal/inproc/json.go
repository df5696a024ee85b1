package inproc

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"math/big"
	"reflect"
	"strconv"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/eventloop"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// JSON.parse and JSON.stringify know neither BigInts nor bytes. On the way through them, a string that no data
// can have stands in for each.
func newStandIn() string { return rand.Text() }

func (s *state) copyOut(v sobek.Value) (wire.Datum, error) {
	if data, ok := binary(v); ok {
		return wire.Datum{Kind: wire.Bytes, Data: bytes.Clone(data)}, nil
	} else if sobek.IsNaN(v) || sobek.IsInfinity(v) {
		return wire.Datum{}, errors.New(v.String() + " cannot be copied")
	}
	d, integers := wire.Datum{Kind: wire.JSON}, map[string]string{}
	replacer := func(call sobek.FunctionCall) sobek.Value {
		if !sobek.IsBigInt(call.Argument(1)) {
			return s.plain(call.Argument(1))
		}
		n, standIn := call.Argument(1).Export().(*big.Int), newStandIn()
		if integers[strconv.Quote(standIn)] = n.String(); n.BitLen() > 53 {
			d.BigInts = append(d.BigInts, n.String())
		}
		return s.rt.ToValue(standIn)
	}
	text, err := eventloop.Call(s.builtin("JSON", "stringify"), sobek.Undefined(), v, s.rt.ToValue(replacer))
	if err != nil || sobek.IsUndefined(text) {
		return wire.Datum{}, err
	}
	if d.Data = []byte(text.String()); len(integers) > 0 {
		d.Data = wire.ReplaceTokens(d.Data, func(token []byte) []byte {
			if integer, ok := integers[string(token)]; ok {
				return []byte(integer)
			}
			return token
		})
	}
	return d, nil
}

// plain replaces Maps, Sets and binary data, which would otherwise become {} or an object keyed by index.
func (s *state) plain(v sobek.Value) sobek.Value {
	object, ok := v.(*sobek.Object)
	if !ok {
		return v
	}
	if data, ok := binary(v); ok {
		return s.rt.ToValue(base64.StdEncoding.EncodeToString(data)) // as encoding/json encodes a []byte
	}
	switch object.ExportType() {
	case reflect.TypeFor[[][2]any]():
		return must(eventloop.Call(s.builtin("Object", "fromEntries"), sobek.Undefined(), v))
	case reflect.TypeFor[[]any]():
		if object.ClassName() != "Array" {
			return must(eventloop.Call(s.builtin("Array", "from"), sobek.Undefined(), v))
		}
	}
	return v
}

func binary(v sobek.Value) ([]byte, bool) {
	switch v.ExportType() {
	case reflect.TypeFor[[]byte]():
		return v.Export().([]byte), true
	case reflect.TypeFor[sobek.ArrayBuffer]():
		return v.Export().(sobek.ArrayBuffer).Bytes(), true
	}
	return nil, false
}

func (s *state) newBytes(data []byte) sobek.Value {
	return must(s.rt.New(s.rt.Get("Uint8Array"), s.rt.ToValue(s.rt.NewArrayBuffer(data))))
}

// parse reads a datum of JSON. It throws by panicking.
func (s *state) parse(d wire.Datum) sobek.Value {
	parse := s.builtin("JSON", "parse")
	if len(d.BigInts) == 0 && !bytes.Contains(d.Data, []byte(wire.BinaryMark)) {
		return must(eventloop.Call(parse, sobek.Undefined(), s.rt.ToValue(string(d.Data))))
	}
	isBig, special := map[string]bool{}, map[string]sobek.Value{}
	for _, integer := range d.BigInts {
		isBig[integer] = true
	}
	text := wire.ReplaceTokens(d.Data, func(token []byte) []byte {
		var v sobek.Value
		var data []byte
		if isBig[string(token)] {
			n, _ := new(big.Int).SetString(string(token), 10)
			v = s.rt.ToValue(n)
		} else if bytes.HasPrefix(token, []byte(wire.BinaryMark)) && json.Unmarshal(token, &data) == nil {
			v = s.newBytes(data)
		} else {
			return token
		}
		standIn := newStandIn()
		special[standIn] = v
		return strconv.AppendQuote(nil, standIn)
	})
	reviver := func(call sobek.FunctionCall) sobek.Value {
		if v := call.Argument(1); sobek.IsString(v) && special[v.String()] != nil {
			return special[v.String()]
		}
		return call.Argument(1)
	}
	return must(eventloop.Call(parse, sobek.Undefined(), s.rt.ToValue(string(text)), s.rt.ToValue(reviver)))
}
