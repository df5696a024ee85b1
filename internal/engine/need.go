package engine

import "github.com/watchd-dev/watchd/internal/text/filekind"

// A Need is the least work that a change calls for. Each includes those before it.
type Need int

// The needs, from the least work to the most.
const (
	Nothing Need = iota
	Swap         // the page replaces a stylesheet or an image
	Refresh      // the page reloads
	Restart      // a new generation, from what was last compiled
	Compile      // a new generation, from source
)

// BrowserNeed returns what a file calls for if pages load it and the app only serves it.
// It returns Nothing for a kind of file that pages do not usually load.
func BrowserNeed(path string) Need {
	switch {
	case filekind.IsStyleOrImage(path):
		return Swap
	case filekind.IsBrowserCodeOrFont(path):
		return Refresh
	}
	return Nothing
}

// ServedNeed is [BrowserNeed] for a file that is known to be served, whatever its kind.
func ServedNeed(path string) Need {
	switch {
	case filekind.IsStyleOrImage(path):
		return Swap
	case filekind.IsSourceMap(path):
		return Nothing
	}
	return Refresh
}
