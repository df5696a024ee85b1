package fetch

import (
	"errors"
	"mime"
	"strings"

	"github.com/watchd-dev/watchd/internal/js/webapi/encoding"
	"github.com/watchd-dev/watchd/internal/js/webapi/url"
)

// readDataURL decodes a data: URL, which must have no fragment.
func readDataURL(address string) (mediaType string, data []byte, err error) {
	mediaType, content, ok := strings.Cut(strings.TrimPrefix(address, "data:"), ",")
	if !ok {
		return "", nil, errors.New("fetch failed: the data: URL has no comma")
	}
	mediaType, data = strings.TrimSpace(mediaType), url.Unescape(content)
	if i := strings.LastIndexByte(mediaType, ';'); i >= 0 && strings.EqualFold(strings.TrimSpace(mediaType[i+1:]), "base64") {
		mediaType = mediaType[:i]
		data, err = encoding.Base64(string(data))
		if err != nil {
			return "", nil, errors.New("fetch failed: the data: URL is not valid base64")
		}
	}
	if strings.HasPrefix(mediaType, ";") {
		mediaType = "text/plain" + mediaType
	}
	if essence, _, err := mime.ParseMediaType(mediaType); err != nil || !strings.Contains(essence, "/") {
		mediaType = "text/plain;charset=US-ASCII"
	}
	return mediaType, data, nil
}
