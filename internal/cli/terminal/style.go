// Package terminal shows the event stream to a person, and reads their keys.
package terminal

import (
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"golang.org/x/term"
	"golang.org/x/text/width"

	"github.com/watchd-dev/watchd/internal/report"
)

// IsTerminal reports whether a person is likely to be watching w.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" && enableEscapes(f)
}

// A Style colours text, or does not. All text goes through [Plain] on the way.
type Style struct{ colour bool }

// StyleFor returns a style that colours text if w is a terminal and NO_COLOR is not set.
func StyleFor(w io.Writer) Style { return Style{IsTerminal(w) && os.Getenv("NO_COLOR") == ""} }

func (s Style) paint(code, text string) string {
	text = Plain(text)
	if !s.colour || text == "" {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}

// Bold is for what to read first.
func (s Style) Bold(text string) string { return s.paint("1", text) }

// Dim is for what can be skipped.
func (s Style) Dim(text string) string { return s.paint("2", text) }

// Bad is for failure.
func (s Style) Bad(text string) string { return s.paint("31", text) }

// Good is for success.
func (s Style) Good(text string) string { return s.paint("32", text) }

// Warn is for what may need attention.
func (s Style) Warn(text string) string { return s.paint("33", text) }

// Link is for addresses and places.
func (s Style) Link(text string) string { return s.paint("36", text) }

// Plain escapes the control characters with which text could control the terminal, or pose as another line.
func Plain(text string) string {
	var b strings.Builder
	for _, r := range text {
		if r != '\t' && unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			b.WriteString(strings.Trim(fmt.Sprintf("%+q", r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Error formats an error as several lines: the place and the message, a code frame, and the detail.
func (s Style) Error(e report.Error) string {
	var b strings.Builder
	first, more, _ := strings.Cut(e.Message, "\n")
	if e.File != "" {
		b.WriteString(s.Link(e.Place()) + ": ")
	}
	b.WriteString(s.Bold(first) + "\n")
	for line := range strings.Lines(more) {
		b.WriteString("    " + Plain(strings.TrimSuffix(line, "\n")) + "\n")
	}
	for i, line := range e.Frame {
		if number := e.FrameLine + i; number != e.Line {
			b.WriteString(s.Dim(fmt.Sprintf("  %5d │ %s", number, untab(line))) + "\n")
		} else {
			before := string([]rune(line)[:min(max(e.Column-1, 0), len([]rune(line)))])
			fmt.Fprintf(&b, "  %5d │ %s\n        │ %s%s\n", number, Plain(untab(line)), strings.Repeat(" ", cells(Plain(untab(before)))), s.Bad("^"))
		}
	}
	for line := range strings.Lines(e.Detail) {
		b.WriteString("    " + s.Dim(strings.Trim(line, " \n")) + "\n")
	}
	return b.String()
}

// cells returns how many columns of a terminal the text takes.
func cells(text string) (n int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

func untab(line string) string { return strings.ReplaceAll(line, "\t", "    ") }

// Holders formats holders as one line, such as "request GET /slow (812 ms) and 2 more".
func Holders(holders []report.Holder) string {
	var parts []string
	for _, h := range holders {
		parts = append(parts, fmt.Sprintf("%s %s (%s)", h.Kind, h.Detail, Milliseconds(float64(h.AgeMs))))
	}
	return List(parts, 3)
}

// List names the first few items, and counts the rest.
func List(items []string, most int) string {
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}

// Count formats a number and a noun, adding an s for the plural.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// Milliseconds formats a duration with few digits, as in "2.5 ms", "812 ms" or "1.2 s".
func Milliseconds(ms float64) string {
	switch {
	case ms >= 1000:
		return fmt.Sprintf("%.1f s", ms/1000)
	case ms < 10 && ms != float64(int(ms)):
		return fmt.Sprintf("%.1f ms", ms)
	}
	return fmt.Sprintf("%.0f ms", ms)
}
