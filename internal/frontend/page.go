package frontend

import (
	"net/url"
	"regexp"
	"strings"

	"golang.org/x/net/html"

	"github.com/watchd-dev/watchd/internal/textfile"
)

// Scripts are the local scripts that a page loads, as URL paths.
type Scripts struct {
	// Modules are to be bundled. A page with an import map resolves its own plain
	// JavaScript, so that is not among them.
	Modules []string
	Others  []string
}

var inlineImport = regexp.MustCompile(`(?:from|import)\s*\(?\s*["']([./][^"']*)["']`)

// NeedsCompiling recognises what no browser can run as it is.
func NeedsCompiling(name string) bool {
	switch name[max(0, strings.LastIndexByte(name, '.')):] {
	case ".ts", ".tsx", ".jsx", ".mts":
		return true
	}
	return false
}

// ReadScripts finds the scripts of the HTML file at path, which is served as urlPath.
func ReadScripts(path, urlPath string) (scripts Scripts) {
	text, _ := textfile.Read(path) // a page that cannot be read has none
	base, hasImportMap := &url.URL{Path: urlPath}, false
	add := func(src string, module bool) {
		u, err := base.Parse(src)
		switch {
		case err != nil || u.Host != "" || u.Scheme != "":
		case module && (!hasImportMap || NeedsCompiling(u.Path)):
			scripts.Modules = append(scripts.Modules, u.Path)
		default:
			scripts.Others = append(scripts.Others, u.Path)
		}
	}
	z := html.NewTokenizer(strings.NewReader(text))
	for z.Next() != html.ErrorToken {
		token := z.Token()
		if token.Type != html.StartTagToken || token.Data != "script" {
			continue
		}
		attrs := map[string]string{}
		for _, a := range token.Attr {
			attrs[a.Key] = a.Val
		}
		hasImportMap = hasImportMap || attrs["type"] == "importmap"
		if attrs["src"] != "" {
			add(attrs["src"], attrs["type"] == "module")
		} else if attrs["type"] == "module" && z.Next() == html.TextToken {
			for _, m := range inlineImport.FindAllSubmatch(z.Text(), -1) {
				add(string(m[1]), true)
			}
		}
	}
	return scripts
}
