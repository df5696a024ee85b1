package terminal

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/internal/report"
)

const (
	// lingerAfter is how long an old generation may drain without being mentioned.
	lingerAfter = 100 * time.Millisecond
	// spinAfter is how long a build may take without a spinner.
	spinAfter = 300 * time.Millisecond
	spinEvery = 80 * time.Millisecond
	// maxShown is how many errors of one build are printed.
	maxShown = 10
)

// A Verbosity is how much a [Log] says.
type Verbosity int

// The levels: errors only, one line for each reload, and every event.
const (
	Quiet Verbosity = iota - 1
	Normal
	Verbose
)

// A Log prints events. It is safe for concurrent use.
type Log struct {
	*Screen
	level   Verbosity
	service string // set in the log of a service, whose lines begin with it

	mu        sync.Mutex
	serving   int
	waitedFor string
	isKept    bool
	spinner   *time.Timer
	draining  map[int]*time.Timer // for each draining generation, the timer that will mention it
	mentioned map[int]bool
	services  map[string]*Log
}

// NewLog returns a log that prints to screen. Close it when done.
func NewLog(screen *Screen, level Verbosity) *Log {
	return &Log{Screen: screen, level: level, draining: map[int]*time.Timer{}, mentioned: map[int]bool{}, services: map[string]*Log{}}
}

// Banner says where the app is, and what runs it.
// If the project names a port of its own, that address comes first.
// Each line of beside is about a generator or a service.
func (l *Log) Banner(address, projectAddress, engine, why string, keys bool, beside ...string) {
	if l.level == Quiet {
		return
	}
	hint := "dashboard at /_watchd/"
	if projectAddress != "" {
		address, hint = projectAddress, "also "+address+", "+hint
	}
	if keys {
		hint += ", press h for keys"
	}
	l.Print(fmt.Sprintf("%s %s  %s\n       %s\n", l.Bold("watchd"), l.Link(address), l.Dim(hint), Plain(engine+" engine: "+why)))
	for _, line := range beside {
		l.Print("       " + Plain(line) + "\n")
	}
}

// Heading prints the first lines of a command that has no address to show, such as smoke or test.
func (l *Log) Heading(title, hint, about string) {
	if l.level > Quiet {
		l.Print(fmt.Sprintf("%s\n       %s\n", strings.TrimSpace(l.Bold(title)+"  "+l.Dim(hint)), Plain(about)))
	}
}

// Progress shows a bar as the last line of a terminal.
func (l *Log) Progress(done, total int, note string) {
	const width = 24
	if filled := width * done / total; l.level > Quiet {
		l.Status(fmt.Sprintf("%s%s %d/%d  %s", l.Good(strings.Repeat("█", filled)), l.Dim(strings.Repeat("░", width-filled)), done, total, l.Dim(note)))
	}
}

// Say prints one line of watchd's own, unless it is quiet.
func (l *Log) Say(text string) {
	if l.level > Quiet {
		l.line(l.Dim("·"), Plain(text))
	}
}

func (l *Log) line(mark, text string) {
	if l.service != "" {
		text = l.Bold(l.service) + ": " + text
	}
	l.Print(fmt.Sprintf("%s %s %s\n", l.Dim(time.Now().Format(time.TimeOnly)), mark, text))
}

// Line prints the time, a mark and text, if the log's verbosity is at least level. The caller must have passed
// the text through [Plain] or a [Style].
func (l *Log) Line(level Verbosity, mark, text string) {
	if l.level >= level {
		l.line(mark, text)
	}
}

// Event prints an event, in as much detail as the verbosity calls for.
func (l *Log) Event(e report.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if e.Service != l.service {
		if l.services[e.Service] == nil {
			l.services[e.Service] = NewLog(l.Screen, l.level)
			l.services[e.Service].service = e.Service
		}
		l.services[e.Service].Event(report.AsOwn(e))
		return
	}
	name, files := fmt.Sprint("generation ", e.Generation), List(e.Files, 3)
	switch e.Type {
	case report.EventBuilding:
		l.Line(Verbose, l.Dim("·"), l.Dim(strings.TrimSpace("building "+files)))
		l.spin("building")
	case report.EventIdle:
		l.stopSpinner()
		l.Line(Verbose, l.Dim("·"), l.Dim("nothing to reload"))
	case report.EventReload:
		l.reloaded(e, files)
	case report.EventCSS:
		l.swapped(e)
	case report.EventWaiting:
		if e.Message != l.waitedFor { // an app that is always slow would say so at every save
			l.waitedFor = e.Message
			l.Line(Normal, l.Warn("…"), Plain(e.Message))
		}
	case report.EventListening:
		if l.isKept {
			l.started(e)
			break
		}
		l.serving = e.Generation
		l.Line(Normal, l.Good("✓"), fmt.Sprintf("%s listens, after %s", name, Milliseconds(e.Ms)))
	case report.EventError:
		l.stopSpinner()
		l.errors("error", e.Errors)
	case report.EventUncaught:
		if e.Generation == 0 {
			name = "the page"
		}
		l.errors("uncaught error in "+name, e.Errors)
	case report.EventNotice:
		lines := strings.Split(e.Message, "\n") // further lines are for copying into a file
		for i := range lines {
			lines[i] = Plain(lines[i])
		}
		l.Line(Normal, l.Warn("!"), strings.Join(lines, "\n           "))
	default:
		l.unloadStep(e, name)
	}
}

func (l *Log) swapped(e report.Event) {
	used := slices.DeleteFunc(slices.Clone(e.Files), func(name string) bool { return slices.Contains(e.Unused, name) })
	if len(used) > 0 {
		l.Line(Normal, l.Good("✓"), "swapped in the page  "+l.Dim(List(used, 3)))
	} else {
		l.Line(Normal, l.Dim("·"), Plain(List(e.Unused, 3))+" changed, but no page has loaded it. If a tool builds from it, add that as a [[step]]")
	}
}

func (l *Log) reloaded(e report.Event, files string) {
	if e.Phases == nil {
		l.Line(Normal, l.Good("✓"), "page reloaded  "+l.Dim(files))
		return
	}
	l.stopSpinner()
	if e.Kept {
		l.started(e)
		return
	}
	if e.NotListening {
		l.serving = 0
		l.Line(Normal, l.Dim("·"), strings.TrimSpace(fmt.Sprintf("generation %d has started, and does not listen on a port so far  %s", e.Generation, l.Dim(files))))
		return
	}
	l.serving = e.Generation
	if p := e.Phases; l.level == Verbose {
		files += fmt.Sprintf("  (notice %s, compile %s, load %s, switch %s)", Milliseconds(p.Notice), Milliseconds(p.Compile), Milliseconds(p.Load), Milliseconds(p.Switch))
		if e.Build != "" {
			files += "  " + strings.TrimSuffix(e.Build+": "+Plain(e.BuildReason), ": ")
		}
	}
	l.Line(Normal, l.Good("✓"), strings.TrimSpace(fmt.Sprintf("generation %d in %s  %s", e.Generation, Milliseconds(e.Ms), l.Dim(files))))
}

// started is for a command that is kept running. It has no generations to speak of.
func (l *Log) started(e report.Event) {
	l.isKept = true
	if e.NotListening {
		l.Line(Normal, l.Dim("·"), "has started")
	} else {
		l.Line(Normal, l.Good("✓"), "ready in "+Milliseconds(e.Ms))
	}
}

func (l *Log) errors(title string, errs []report.Error) {
	var b strings.Builder
	if title == "error" && l.serving > 0 {
		title += fmt.Sprintf("; generation %d is stale", l.serving)
	}
	b.WriteString(l.Bad(title) + "\n")
	for _, e := range errs[:min(len(errs), maxShown)] {
		b.WriteString("\n  " + l.Error(e))
	}
	if len(errs) > maxShown {
		fmt.Fprintf(&b, "\n  and %d more\n", len(errs)-maxShown)
	}
	l.line(l.Bad("✗"), b.String())
}

// unloadStep prints a step in a generation's unloading. A quick, clean unload is shown only in verbose mode.
// Once a generation has been mentioned, its collection is printed too.
func (l *Log) unloadStep(e report.Event, name string) {
	if timer := l.draining[e.Generation]; timer != nil {
		timer.Stop()
		delete(l.draining, e.Generation)
	}
	if e.Generation == l.serving {
		l.serving = 0
	}
	switch {
	case e.Type == report.EventUnloading && l.level == Verbose:
		l.mention(e, name)
	case e.Type == report.EventUnloading && len(e.Holders) > 0:
		l.draining[e.Generation] = time.AfterFunc(lingerAfter, func() {
			l.mu.Lock()
			defer l.mu.Unlock()
			if l.draining[e.Generation] != nil {
				l.mention(e, name)
			}
		})
	case e.Forced:
		l.mentioned[e.Generation] = true
		l.line(l.Bad("✗"), l.Bad(strings.TrimSuffix(name+" was forced: "+Holders(e.Holders), ": ")))
	case e.Type == report.EventLeaked:
		l.mentioned[e.Generation] = true
		l.line(l.Bad("✗"), l.Bad(name+" has leaked: "+Holders(e.Holders)))
	case e.Type == report.EventUnloaded:
		l.Line(Verbose, l.Dim("·"), l.Dim(name+" unloaded"))
	case e.Type == report.EventCollected && l.mentioned[e.Generation]:
		delete(l.mentioned, e.Generation)
		l.Line(Normal, l.Good("✓"), name+" collected")
	}
}

func (l *Log) mention(e report.Event, name string) {
	l.mentioned[e.Generation] = true
	name += " unloading"
	if len(e.Holders) > 0 {
		name += ", held by " + Holders(e.Holders)
	}
	l.Line(Normal, l.Warn("…"), Plain(name))
}

// Spin shows a spinner if the activity lasts longer than spinAfter. An empty activity removes the spinner.
func (l *Log) Spin(activity string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopSpinner()
	if activity != "" {
		l.spin(activity)
	}
}

func (l *Log) spin(activity string) {
	if l.spinner != nil || l.service != "" || !l.IsLive() || l.level == Quiet {
		return
	}
	began, frames := time.Now(), []rune("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏")
	var timer *time.Timer
	timer = time.AfterFunc(spinAfter, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if elapsed := time.Since(began); l.spinner == timer {
			l.Status(l.Dim(fmt.Sprintf("%c %s %.1f s", frames[int(elapsed/spinEvery)%len(frames)], activity, elapsed.Seconds())))
			timer.Reset(spinEvery)
		}
	})
	l.spinner = timer
}

func (l *Log) stopSpinner() {
	if l.spinner != nil {
		l.spinner.Stop()
		l.spinner = nil
		l.Status("")
	}
}

// Close stops the spinner, and cancels the delayed lines about draining generations.
func (l *Log) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopSpinner()
	for _, timer := range l.draining {
		timer.Stop()
	}
	clear(l.draining)
	for _, service := range l.services {
		service.Close()
	}
}
