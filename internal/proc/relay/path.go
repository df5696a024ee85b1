package relay

import (
	"net/url"
	"strings"
)

// pathAsSent returns the path as the client wrote it. [url.URL.EscapedPath] would write it anew if
// it has a character such as "|", which browsers send as it is.
func pathAsSent(u *url.URL) string {
	if path, err := url.PathUnescape(u.RawPath); err == nil && u.RawPath != "" && path == u.Path {
		return u.RawPath
	}
	return u.EscapedPath()
}

// setPath has net/http send a path as it is.
func setPath(u *url.URL, path string) {
	if !strings.HasPrefix(path, "//") {
		u.Opaque = path
		return
	}
	// An opaque path with two slashes would be sent as a whole URL. The other way demands valid escaping,
	// so what lacks it is escaped here, and the rest is kept.
	var valid strings.Builder
	for _, b := range []byte(path) {
		if b > ' ' && b < 0x7f && !strings.ContainsRune("\"#<>\\^`{|}", rune(b)) {
			valid.WriteByte(b)
		} else {
			valid.WriteString(url.PathEscape(string([]byte{b})))
		}
	}
	u.RawPath = valid.String()
	u.Path, _ = url.PathUnescape(u.RawPath) // the server has accepted its escapes
}
