package encoding

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	asciiSpace  = "\t\n\f\r "
	replacement = "\uFFFD"
)

// UTF8 decodes data, with U+FFFD for each malformed sequence.
func UTF8(data []byte) string {
	if !utf8.Valid(data) {
		data, _ = unicode.UTF8.NewDecoder().Bytes(data) // it replaces, and never fails
	}
	return string(data)
}

// A decoder turns a series of chunks into text.
type decoder struct {
	name           string
	fatal, keepBOM bool
	transformer    transform.Transformer
	pending        []byte // the start of a character that the next chunk ends
	started        bool
}

// newDecoder returns nil if the Encoding Standard has no decoder for label.
func newDecoder(label string, fatal, keepBOM bool) *decoder {
	charset, err := htmlindex.Get(strings.Trim(label, asciiSpace))
	if err != nil {
		return nil
	}
	name, _ := htmlindex.Name(charset)
	if name == "replacement" {
		return nil
	}
	return &decoder{name: name, fatal: fatal, keepBOM: keepBOM, transformer: charset.NewDecoder()}
}

func (d *decoder) decode(data []byte, more bool) (string, error) {
	if len(d.pending) > 0 {
		data = append(d.pending, data...)
	}
	out, used, valid := d.convert(data, more)
	d.pending = slices.Clone(data[used:])
	if !d.started && len(out) > 0 {
		d.started = true
		if !d.keepBOM && strings.HasPrefix(d.name, "utf-") {
			out = bytes.TrimPrefix(out, []byte("\uFEFF"))
		}
	}
	failed := d.fatal && !valid
	if !more || failed {
		d.pending, d.started = nil, false
		d.transformer.Reset()
	}
	if failed {
		return "", fmt.Errorf("the data is not valid %s", d.name)
	}
	return string(out), nil
}

func (d *decoder) convert(data []byte, more bool) (out []byte, used int, valid bool) {
	switch {
	case d.name == "utf-8" && utf8.Valid(data):
		return data, len(data), true
	case strings.HasPrefix(d.name, "utf-16"):
		return fromUTF16(data, d.name == "utf-16be", more)
	}
	buffer := make([]byte, len(data)+2*utf8.UTFMax)
	for {
		wrote, read, err := d.transformer.Transform(buffer, data[used:], !more)
		out, used = append(out, buffer[:wrote]...), used+read
		if !errors.Is(err, transform.ErrShortDst) {
			break
		}
	}
	if d.name == "utf-8" {
		return out, used, utf8.Valid(data[:used])
	}
	return out, used, !bytes.Contains(out, []byte(replacement))
}

// fromUTF16 decodes UTF-16. It replaces x/text here, whose output does not distinguish a
// replaced surrogate from a real U+FFFD.
func fromUTF16(data []byte, bigEndian, more bool) (out []byte, used int, valid bool) {
	unit := func(at int) rune {
		if bigEndian {
			return rune(data[at])<<8 | rune(data[at+1])
		}
		return rune(data[at+1])<<8 | rune(data[at])
	}
	valid = true
	for ; used+2 <= len(data); used += 2 {
		r := unit(used)
		if 0xD800 <= r && r < 0xDC00 {
			if used+4 > len(data) {
				break
			}
			if pair := utf16.DecodeRune(r, unit(used+2)); pair != utf8.RuneError {
				r, used = pair, used+2
			}
		}
		valid = valid && !utf16.IsSurrogate(r)
		out = utf8.AppendRune(out, r)
	}
	if !more && used < len(data) {
		return append(out, replacement...), len(data), false
	}
	return out, used, valid
}
