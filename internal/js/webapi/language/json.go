package language

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// maxJSONDepth keeps deeply nested text from overflowing the Go stack, which would end the process.
const maxJSONDepth = 100_000

const endOfText = -1

// replaceJSONParse replaces sobek's JSON.parse. That one is built on encoding/json, so it refuses numbers that
// overflow and turns lone surrogates into U+FFFD.
func replaceJSONParse(realm *webapi.Realm, json *sobek.Object) {
	rt := realm.Runtime
	webapi.Define(json, "parse", builtinFunction(rt, "parse", 2, func(call sobek.FunctionCall) sobek.Value {
		p := jsonParser{realm: realm, text: toString(rt, call.Argument(0))}
		p.length = p.text.Length()
		value := p.value(0)
		if p.skipSpace() != endOfText {
			p.throw("SyntaxError", fmt.Sprintf("Unexpected non-whitespace character after JSON at position %d", p.at))
		}
		if _, ok := sobek.AssertFunction(call.Argument(1)); ok {
			return callScript(realm, "revive", value, call.Argument(1))
		}
		return value
	}))
}

// A jsonParser reads UTF-16 code units. It throws by panicking, with the messages of Node 20.
type jsonParser struct {
	realm      *webapi.Realm
	text       sobek.String
	at, length int
	units      []uint16 // the string that was read last
}

func (p *jsonParser) peek() rune {
	if p.at >= p.length {
		return endOfText
	}
	return rune(p.text.CharAt(p.at))
}

// accept moves past the next character if it is c, and reports whether it did so.
func (p *jsonParser) accept(c rune) bool {
	if p.peek() != c {
		return false
	}
	p.at++
	return true
}

// skipSpace moves to the next character that is not white space, and returns it.
func (p *jsonParser) skipSpace() rune {
	for ; ; p.at++ {
		if c := p.peek(); c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
}

// acceptToken is like accept, but first skips white space.
func (p *jsonParser) acceptToken(c rune) bool {
	p.skipSpace()
	return p.accept(c)
}

func (p *jsonParser) value(depth int) sobek.Value {
	if depth > maxJSONDepth {
		p.throw("RangeError", fmt.Sprintf("JSON is nested more than %d levels deep", maxJSONDepth))
	}
	switch c := p.skipSpace(); {
	case c == '{':
		return p.object(depth)
	case c == '[':
		return p.array(depth)
	case c == '"':
		return p.string()
	case c == '-' || isDigit(c):
		return p.number()
	case c == 't':
		return p.word("true", true)
	case c == 'f':
		return p.word("false", false)
	default:
		return p.word("null", nil)
	}
}

func (p *jsonParser) word(word string, value any) sobek.Value {
	for _, c := range word {
		if !p.accept(c) {
			p.unexpected()
		}
	}
	return p.realm.Runtime.ToValue(value)
}

func (p *jsonParser) object(depth int) sobek.Value {
	object := p.realm.Runtime.NewObject()
	p.at++
	if p.acceptToken('}') {
		return object
	}
	for problem := "Expected property name or '}'"; ; problem = "Expected double-quoted property name" {
		if p.skipSpace() != '"' {
			p.fail(problem)
		}
		key := p.string()
		hasSurrogate := slices.ContainsFunc(p.units, func(unit uint16) bool { return utf16.IsSurrogate(rune(unit)) })
		if !p.acceptToken(':') {
			p.fail("Expected ':' after property name")
		}
		value := p.value(depth + 1)
		if hasSurrogate { // A Go string cannot hold a lone one.
			callScript(p.realm, "defineValue", object, key, value)
		} else {
			_ = object.DefineDataProperty(key.String(), value, sobek.FLAG_TRUE, sobek.FLAG_TRUE, sobek.FLAG_TRUE)
		}
		if p.acceptToken('}') {
			return object
		}
		if !p.accept(',') {
			p.fail("Expected ',' or '}' after property value")
		}
	}
}

func (p *jsonParser) array(depth int) sobek.Value {
	var items []any
	p.at++
	for !p.acceptToken(']') {
		if len(items) > 0 && !p.accept(',') {
			p.fail("Expected ',' or ']' after array element")
		}
		items = append(items, p.value(depth+1))
	}
	return p.realm.Runtime.NewArray(items...)
}

func (p *jsonParser) string() sobek.String {
	p.units = p.units[:0]
	for p.at++; ; p.at++ {
		c := p.peek()
		switch {
		case c == '"':
			p.at++
			return sobek.StringFromUTF16(p.units)
		case c == '\\':
			c = p.escape()
		case c == endOfText:
			p.fail("Unterminated string")
		case c < ' ':
			p.fail("Bad control character in string literal")
		}
		p.units = append(p.units, uint16(c))
	}
}

// escape decodes the sequence that starts at a backslash, and stops on its last character.
func (p *jsonParser) escape() rune {
	p.at++
	c := p.peek()
	if c == endOfText {
		p.unexpected()
	}
	if i := strings.IndexRune(`"\/bfnrt`, c); i >= 0 {
		return rune("\"\\/\b\f\n\r\t"[i])
	}
	if c != 'u' {
		p.fail("Bad escaped character")
	}
	var unit rune
	for range 4 {
		p.at++
		digit, err := strconv.ParseUint(string(p.peek()), 16, 4)
		if err != nil {
			p.fail("Bad Unicode escape")
		}
		unit = unit<<4 | rune(digit)
	}
	return unit
}

func (p *jsonParser) number() sobek.Value {
	start := p.at
	p.accept('-')
	if !p.accept('0') {
		p.digits("No number after minus sign")
	} else if isDigit(p.peek()) {
		p.unexpected()
	}
	if p.accept('.') {
		p.digits("Unterminated fractional number")
	}
	if p.accept('e') || p.accept('E') {
		_ = p.accept('+') || p.accept('-')
		p.digits("Exponent part is missing a number")
	}
	// The only possible error is an overflow, and the infinity that comes with it is the right value.
	number, _ := strconv.ParseFloat(p.text.Substring(start, p.at).String(), 64)
	return p.realm.Runtime.ToValue(number)
}

// digits moves past one or more digits, or fails with the problem.
func (p *jsonParser) digits(problem string) {
	if !isDigit(p.peek()) {
		p.fail(problem)
	}
	for isDigit(p.peek()) {
		p.at++
	}
}

func isDigit(c rune) bool { return '0' <= c && c <= '9' }

// unexpected fails at the next character, and quotes the text around it.
func (p *jsonParser) unexpected() {
	c := p.peek()
	switch {
	case c == endOfText:
		p.throw("SyntaxError", "Unexpected end of JSON input")
	case c == '"':
		p.fail("Unexpected string")
	case c == '-' || isDigit(c):
		p.fail("Unexpected number")
	}
	const margin = 10
	from, to, before, after := 0, p.length, "", ""
	if p.length > 2*margin {
		if p.at >= margin {
			from, before = p.at-margin, "..."
		}
		if p.at < p.length-margin {
			to, after = p.at+margin, "..."
		}
	}
	excerpt := before + `"` + p.text.Substring(from, to).String() + `"` + after
	if slices.Contains([]string{`"undefined"`, `"NaN"`, `"Infinity"`, `"[object Object]"`}, excerpt) {
		p.throw("SyntaxError", excerpt+" is not valid JSON")
	}
	p.throw("SyntaxError", fmt.Sprintf("Unexpected token '%c', %s is not valid JSON", c, excerpt))
}

func (p *jsonParser) fail(problem string) {
	p.throw("SyntaxError", fmt.Sprintf("%s in JSON at position %d", problem, p.at))
}

func (p *jsonParser) throw(class, message string) {
	rt := p.realm.Runtime
	thrown, err := rt.New(rt.Get(class), rt.ToValue(message))
	if err != nil {
		panic(err)
	}
	panic(thrown)
}
