package terminal

import (
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"
)

// These turn line wrapping off and on. A status line that wrapped on a narrow terminal could not be erased.
const noWrap, wrap = "\x1b[?7l", "\x1b[?7h"

// A Screen is an output that, on a terminal, can show a temporary status as its last line. It is safe for
// concurrent use.
type Screen struct {
	Style
	out  io.Writer
	live bool

	mu      sync.Mutex
	showing bool
	midLine bool
	shared  bool // an app writes straight to the terminal, so the cursor's column is unknown
}

// NewScreen returns a screen that writes to out.
func NewScreen(out io.Writer) *Screen {
	return &Screen{Style: StyleFor(out), out: out, live: IsTerminal(out)}
}

// IsLive reports whether [Screen.Status] shows anything.
func (s *Screen) IsLive() bool { return s.live }

// Print writes whole lines, and starts a new one if the app has left one open.
func (s *Screen) Print(lines string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.erase()
	_, _ = io.WriteString(s.out, s.freshLine()+lines)
	s.midLine = false
}

// freshLine returns the text that moves the cursor to the start of a line, going down only if the current line
// is in use.
func (s *Screen) freshLine() string {
	if s.shared && s.live {
		// A full row of spaces wraps only if it begins after the first column.
		if columns, _, _ := term.GetSize(int(s.out.(*os.File).Fd())); columns > 0 {
			return strings.Repeat(" ", columns) + "\r\x1b[K"
		}
	}
	if s.midLine {
		return "\n"
	}
	return ""
}

// Status replaces the last line; "" removes it. The cursor stays at its start, so
// that whatever an app writes straight to the terminal begins in the right place.
func (s *Screen) Status(line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.erase()
	if s.live && line != "" && !s.midLine {
		_, _ = io.WriteString(s.out, s.freshLine()+noWrap+line+wrap+"\r")
		s.showing = true
	}
}

// Clear empties a terminal.
func (s *Screen) Clear() {
	if s.live {
		s.Print("\x1b[H\x1b[2J\x1b[3J")
	}
}

func (s *Screen) erase() {
	if s.showing {
		_, _ = io.WriteString(s.out, "\x1b[K")
		s.showing = false
	}
}

// Through returns a writer for the app's output, which is passed on to w as it is.
func (s *Screen) Through(w io.Writer) io.Writer { return appWriter{s, w} }

type appWriter struct {
	screen *Screen
	to     io.Writer
}

func (p appWriter) Write(data []byte) (int, error) {
	s := p.screen
	s.mu.Lock()
	defer s.mu.Unlock()
	s.erase()
	if len(data) > 0 && (p.to == s.out || s.live) {
		s.midLine = data[len(data)-1] != '\n'
	}
	return p.to.Write(data)
}

// Terminal returns the file behind the writer, if that is a terminal, for an app to write to.
func (p appWriter) Terminal() *os.File {
	if !IsTerminal(p.to) {
		return nil
	}
	p.screen.mu.Lock()
	defer p.screen.mu.Unlock()
	p.screen.shared = true
	return p.to.(*os.File)
}
