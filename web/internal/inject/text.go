package inject

import (
	_ "embed"
	"html/template"
	"io"
)

//go:embed text.html
var textStart []byte

// A textPage shows plain text as a browser would. Its elements need no end tags.
type textPage struct{ page io.Writer }

func newTextPage(page io.Writer) textPage {
	_, _ = page.Write(textStart) // a failure shows at the next write
	return textPage{page}
}

func (t textPage) Write(text []byte) (int, error) {
	_, err := io.WriteString(t.page, template.HTMLEscapeString(string(text)))
	return len(text), err
}
