package testenv

import (
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// AsSaved returns a text in each of the encodings and line endings that editors and shells save, keyed by a
// name for the form.
func AsSaved(text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	utf16 := func(order unicode.Endianness) string {
		encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(crlf)
		return encoded
	}
	return map[string]string{
		"plain": text, "byte-order mark": "\ufeff" + text, "CRLF": crlf, "no final newline": strings.TrimRight(text, "\n"),
		"UTF-16LE": utf16(unicode.LittleEndian), "UTF-16BE": utf16(unicode.BigEndian),
	}
}
