package tooloutput

import (
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// maxDetailLines is how many lines of an output are shown with an error.
const maxDetailLines = 40

var (
	escapes = regexp.MustCompile("\x1b\\[[0-9;?]*[A-Za-z]")
	// The error formats of Go, gcc and most others; of tsc; and of rustc, whose message is on the line before.
	located = []*regexp.Regexp{
		regexp.MustCompile(`^(\S.*?):(\d+)(?::(\d+))?: (?:(?:fatal )?error: )?(.+)$`),
		regexp.MustCompile(`^(\S.*?)\((\d+),(\d+)\): error (.+)$`),
		regexp.MustCompile(`^\s*--> (.+):(\d+):(\d+)()$`),
	}
	// The stack frame formats of Go, Python, Node.js and Rust.
	frames = []*regexp.Regexp{
		regexp.MustCompile(`^\t(.+\.go):(\d+)()(?: \+0x.*)?$`),
		regexp.MustCompile(`^\s+File "(.+)", line (\d+)()`),
		regexp.MustCompile(`^\s+at (?:.*? \()?(.+?):(\d+):(\d+)\)?(?: \{)?$`),
		regexp.MustCompile(`panicked at (.+):(\d+):(\d+):?$`),
	}
	cause = regexp.MustCompile(`^(panic: |fatal error: |[\w.]*(Error|Exception)\b.*: |thread '.*' .*panicked)`)
)

func lines(output string) []string {
	output = strings.ToValidUTF8(escapes.ReplaceAllString(output, ""), "\ufffd")
	return strings.Split(strings.TrimRight(strings.ReplaceAll(output, "\r\n", "\n"), " \n"), "\n")
}

// Build lists the errors in the output of a build that ran in dir. If it names no
// file, the result is one diagnostic: the summary, with the end of the output.
func Build(dir, output, summary string) (all report.Diagnostics) {
	text := lines(output)
	open := false // the last diagnostic may have further lines
	for i, line := range text {
		d, ok := find(dir, fromTempl(line), located)
		if ok && d.Message == "" && i > 0 {
			d.Message = text[i-1]
		}
		switch {
		case ok && !strings.HasPrefix(line, "\t") && !strings.HasPrefix(d.Message, "warning") && !strings.HasPrefix(d.Message, "note"):
			all, open = append(all, d), true
		case open && strings.HasPrefix(line, "\t"):
			last := &all[len(all)-1]
			last.Detail = strings.TrimPrefix(last.Detail+"\n"+line[1:], "\n")
		default:
			open = false
		}
	}
	if all == nil {
		if strings.Contains(strings.ToLower(output), "no space left on device") {
			summary = "the disk is full, so " + summary
		}
		return report.Diagnostics{{Message: summary, Detail: strings.Join(text[max(0, len(text)-maxDetailLines):], "\n")}}
	}
	return all
}

// Crash finds the cause, and the innermost frame in dir, in a program's last output.
func Crash(dir, output, summary string) report.Diagnostic {
	text := lines(output)
	start, found := max(0, len(text)-maxDetailLines), report.Diagnostic{}
	message := text[len(text)-1]
	for i, line := range slices.Backward(text) {
		if cause.MatchString(line) {
			start, message = i, line
			break
		}
	}
	stack := text[start:]
	if traceback := slices.Index(text[:start], "Traceback (most recent call last):"); traceback >= 0 {
		stack = slices.Clone(text[traceback:])
		slices.Reverse(stack)
		start = max(traceback, len(text)-maxDetailLines)
	}
	for _, line := range stack {
		if d, ok := find(dir, line, frames); ok && filepath.IsLocal(d.File) && !strings.Contains(d.File, "node_modules/") && !strings.Contains(d.File, "site-packages/") {
			found = d
			break
		}
	}
	found.Message = strings.TrimSuffix(summary+": "+message, ": ")
	if len(text)-start > 1 {
		found.Detail = strings.Join(text[start:min(len(text), start+maxDetailLines)], "\n")
	}
	return found
}

// HandlerPanic finds a panic that net/http has recovered from, if that is what an output ends with.
func HandlerPanic(dir, output string) (report.Diagnostic, bool) {
	at := strings.LastIndex(output, "http: panic serving ")
	if text := lines(output); at < 0 || !strings.Contains(text[len(text)-1], "net/http/server.go") {
		return report.Diagnostic{}, false
	}
	_, rest, _ := strings.Cut(output[at+len("http: "):], ": ")
	return Crash(dir, "panic: "+rest, "a handler failed"), true
}

var fatalError = regexp.MustCompile(`(?m)^(fatal error: |SIG(SEGV|BUS|ILL|TRAP|FPE): )[^\r\n]*`)

// FatalError returns the line with which Go's runtime has given up, or "". A panic has none.
func FatalError(output string) string { return fatalError.FindString(output) }

// IsTrace reports whether an output has a stack trace, as a bug would leave.
func IsTrace(output string) bool { return slices.ContainsFunc(lines(output), cause.MatchString) }

// find parses the place in a line with the first pattern that fits. The file must exist, so that a time or an
// address is not taken for a place.
func find(dir, line string, patterns []*regexp.Regexp) (report.Diagnostic, bool) {
	for _, pattern := range patterns {
		m := pattern.FindStringSubmatch(line)
		if m == nil {
			continue
		}
		path := m[1]
		if u, err := url.Parse(path); err == nil && u.Scheme == "file" {
			path = u.Path
		}
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		name, err := filepath.Rel(dir, path)
		if info, statErr := os.Stat(path); err != nil || statErr != nil || !info.Mode().IsRegular() {
			continue
		}
		d := report.Diagnostic{File: filepath.ToSlash(name)}
		d.Line, _ = strconv.Atoi(m[2])
		d.Column, _ = strconv.Atoi(m[3])
		if len(m) > 4 {
			d.Message = m[4]
		}
		readSource(&d, path)
		return d, true
	}
	return report.Diagnostic{}, false
}

// readSource fills in the diagnostic's source line. It converts Go's column from bytes to characters, and sets
// a missing column to that of the line's first word.
func readSource(d *report.Diagnostic, path string) {
	text, _ := textfile.Read(path)
	d.Line = max(d.Line, 1)
	if all := strings.Split(text, "\n"); d.Line <= len(all) {
		d.Source = all[d.Line-1]
	}
	switch {
	case d.Column < 1:
		d.Column = len(d.Source) - len(strings.TrimLeft(d.Source, " \t")) + 1
	case filepath.Ext(path) == ".go" && d.Column <= len(d.Source)+1:
		d.Column = utf8.RuneCountInString(d.Source[:d.Column-1]) + 1
	}
}

var announcedURL = regexp.MustCompile(`https?://[\w.\[\]:-]+:(\d{2,5})\b`)

// AnnouncedPorts lists the ports of the URLs in an output.
func AnnouncedPorts(output string) (ports []uint16) {
	for _, m := range announcedURL.FindAllStringSubmatch(escapes.ReplaceAllString(output, ""), -1) {
		if port, err := strconv.ParseUint(m[1], 10, 16); err == nil {
			ports = append(ports, uint16(port))
		}
	}
	return ports
}
