// Package htmlpage finds the scripts in an HTML page, and adds stylesheets to it.
package htmlpage

import (
	"bytes"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// Scripts are the local scripts that a page loads, as URL paths.
type Scripts struct {
	// Modules are to be bundled. A page with an import map resolves its own plain
	// JavaScript, so that is not among them.
	Modules []string
	Others  []string
}

var inlineImport = regexp.MustCompile(`(?:from|import)\s*\(?\s*["']([./][^"']*)["']`)

// ReadScripts finds the scripts of the HTML file at path, which is served as urlPath.
func ReadScripts(path, urlPath string) (scripts Scripts) {
	text, _ := textfile.Read(path) // a page that cannot be read has none
	base, hasImportMap := &url.URL{Path: urlPath}, false
	add := func(src string, module bool) {
		u, err := base.Parse(src)
		switch {
		case err != nil || u.Host != "" || u.Scheme != "":
		case module && (!hasImportMap || filekind.NeedsCompiling(u.Path)):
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
		src, kind := strings.TrimSpace(attrs["src"]), strings.ToLower(strings.TrimSpace(attrs["type"]))
		hasImportMap = hasImportMap || kind == "importmap"
		if src != "" {
			add(src, kind == "module")
		} else if kind == "module" && z.Next() == html.TextToken {
			for _, m := range inlineImport.FindAllSubmatch(z.Text(), -1) {
				add(string(m[1]), true)
			}
		}
	}
	return scripts
}

// LinkStylesheets puts links at the end of a page's head. The browser then paints nothing and runs no module
// until the stylesheets have loaded, and the page's events keep their order.
func LinkStylesheets(page []byte, urls []string) []byte {
	if len(urls) == 0 {
		return page
	}
	var links []byte
	for _, href := range urls {
		link := html.Token{Type: html.StartTagToken, Data: "link", Attr: []html.Attribute{{Key: "rel", Val: "stylesheet"}, {Key: "href", Val: href}}}
		links = append(links, link.String()...)
	}
	page = textfile.UTF8(page)
	at := endOfHead(page)
	return slices.Concat(page[:at], links, page[at:])
}

func endOfHead(page []byte) (offset int) {
	z := html.NewTokenizer(bytes.NewReader(page))
	for inElement := false; z.Next() != html.ErrorToken; {
		size, token := len(z.Raw()), z.Token()
		switch token.Type {
		case html.TextToken:
			if !inElement && strings.TrimSpace(token.Data) != "" {
				return offset
			}
		case html.EndTagToken:
			if !inElement {
				return offset
			}
			inElement = false
		case html.StartTagToken, html.SelfClosingTagToken:
			inElement = slices.Contains([]string{"title", "script", "style", "noscript"}, token.Data)
			if !inElement && !slices.Contains([]string{"html", "head", "meta", "link", "base"}, token.Data) {
				return offset
			}
		}
		offset += size
	}
	return offset
}
