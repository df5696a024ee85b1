package govalue

import (
	"encoding"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"

	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

// maxSafe is JavaScript's Number.MAX_SAFE_INTEGER. Above it, several integers share one float64.
const maxSafe = 1<<53 - 1

// bigInts returns the integers in the JSON of a value that a Number would change. A large float is written like
// one, so the value has to tell them apart.
func bigInts(text []byte, v reflect.Value) (all []string) {
	if !wire.MayHaveBigInt(text) {
		return nil
	}
	floats := map[string]bool{}
	eachLargeFloat(v, false, func(f float64, bits int, _ bool) { floats[strconv.FormatFloat(f, 'f', -1, bits)] = true })
	wire.ReplaceTokens(text, func(token []byte) []byte {
		if isBigInt(token) && !floats[string(token)] && !fitsNumber(string(token)) {
			all = append(all, string(token))
		}
		return nil
	})
	return all
}

func isBigInt(token []byte) bool {
	for i, c := range token {
		if (c < '0' || c > '9') && (i > 0 || c != '-') {
			return false
		}
	}
	n, _ := strconv.ParseInt(string(token), 10, 64) // beyond its range, it gives the nearest end
	return n > maxSafe || n < -maxSafe
}

// fitsNumber reports whether a float64 holds an integer exactly, and JavaScript prints it with the same digits.
func fitsNumber(integer string) bool {
	f, _ := strconv.ParseFloat(integer, 64)
	return math.Abs(f) < 1e21 && strconv.FormatFloat(f, 'f', 0, 64) == integer && strconv.FormatFloat(f, 'f', -1, 64) == integer
}

// checkExact returns an error if decoding has rounded one of the integers into a variable of type any.
func checkExact(integers []string, decoded reflect.Value) (err error) {
	if len(integers) == 0 {
		return nil
	}
	rounded := map[float64]string{}
	for _, integer := range integers {
		if f, _ := strconv.ParseFloat(integer, 64); strconv.FormatFloat(f, 'f', 0, 64) != integer {
			rounded[f] = integer
		}
	}
	eachLargeFloat(decoded, false, func(f float64, _ int, isInAny bool) {
		if integer, ok := rounded[f]; ok && isInAny {
			err = fmt.Errorf("a float64 cannot hold %s exactly: take it as an int64, a uint64, a *big.Int or a json.Number", integer)
		}
	})
	return err
}

// eachLargeFloat calls f for the floats beyond maxSafe, in the parts of a value that encoding/json looks at.
func eachLargeFloat(v reflect.Value, isInAny bool, f func(value float64, bits int, isInAny bool)) {
	if !v.IsValid() || hasOwnForm(v.Type()) {
		return
	}
	switch v.Kind() {
	case reflect.Float32, reflect.Float64:
		if math.Abs(v.Float()) > maxSafe {
			f(v.Float(), v.Type().Bits(), isInAny)
		}
	case reflect.Pointer, reflect.Interface:
		eachLargeFloat(v.Elem(), v.Kind() == reflect.Interface, f)
	case reflect.Slice, reflect.Array:
		for i := 0; i < v.Len() && v.Type().Elem().Kind() != reflect.Uint8; i++ {
			eachLargeFloat(v.Index(i), false, f)
		}
	case reflect.Map:
		for entry := v.MapRange(); entry.Next(); {
			eachLargeFloat(entry.Value(), false, f)
		}
	case reflect.Struct:
		for _, field := range jsonFields(v.Type()) {
			value, _ := v.FieldByIndexErr(field.Index) // behind a nil pointer there is none
			eachLargeFloat(value, false, f)
		}
	}
}

func hasOwnForm(t reflect.Type) bool {
	t = reflect.PointerTo(t)
	return t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[encoding.TextMarshaler]())
}
