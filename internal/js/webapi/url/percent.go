package url

import (
	"encoding/hex"
	"strings"

	"github.com/watchd-dev/watchd/internal/js/webapi/encoding"
)

// Unescape decodes percent escapes. Unlike net/url, it keeps a malformed one as it is.
func Unescape(text string) []byte {
	out := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		if text[i] == '%' && i+2 < len(text) {
			if decoded, err := hex.AppendDecode(out, []byte(text[i+1:i+3])); err == nil {
				out = decoded
				i += 2
				continue
			}
		}
		out = append(out, text[i])
	}
	return out
}

// unescapeField and escapeField convert a name or value of application/x-www-form-urlencoded.
func unescapeField(text string) string {
	return encoding.UTF8(Unescape(strings.ReplaceAll(text, "+", " ")))
}

func escapeField(text string) string {
	const digits = "0123456789ABCDEF"
	out := make([]byte, 0, len(text))
	for _, c := range []byte(text) {
		switch {
		case c == ' ':
			out = append(out, '+')
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9', strings.IndexByte("*-._", c) >= 0:
			out = append(out, c)
		default:
			out = append(out, '%', digits[c>>4], digits[c&15])
		}
	}
	return string(out)
}
