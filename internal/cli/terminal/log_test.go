package terminal_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/report"
)

// shown is what a log prints of events that come one second apart.
func shown(t *testing.T, level terminal.Verbosity, events ...report.Event) string {
	var out strings.Builder
	synctest.Test(t, func(*testing.T) {
		log := terminal.NewLog(terminal.NewScreen(&out), level)
		defer log.Close()
		for _, e := range events {
			log.Event(e)
			<-time.After(time.Second)
		}
	})
	var lines []string
	for line := range strings.Lines(out.String()) {
		if clock, rest, _ := strings.Cut(line, " "); len(clock) == len(time.TimeOnly) {
			line = rest
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "")
}

func TestLevels(t *testing.T) {
	slow := []report.Holder{{Kind: "request", Detail: "GET /slow", AgeMs: 812}}
	events := []report.Event{
		{Type: report.EventBuilding, Files: []string{"a.ts"}},
		{Type: report.EventReload, Generation: 2, Ms: 4.25, Files: []string{"a.ts", "b.ts", "c.ts", "d.ts"}, Phases: &report.Phases{}},
		{Type: report.EventUnloading, Generation: 1, Holders: slow},
		{Type: report.EventUnloaded, Generation: 1, Forced: true, Holders: slow},
		{Type: report.EventCollected, Generation: 1},
		{Type: report.EventError, Errors: []report.Error{{File: "a.ts", Line: 8, Column: 6, Message: "no", FrameLine: 7, Frame: []string{"{", "\t\"語\" x"}}}},
	}
	const forced = "✗ generation 1 was forced: request GET /slow (812 ms)\n"
	const failed = `✗ error; generation 2 is stale

  a.ts:8:6: no
      7 │ {
      8 │     "語" x
        │          ^

`
	if got := shown(t, terminal.Quiet, events...); got != forced+failed {
		t.Errorf("quiet:\n%s", got)
	}
	const normal = "✓ generation 2 in 4.2 ms  a.ts, b.ts, c.ts and 1 more\n… generation 1 unloading, held by request GET /slow (812 ms)\n" +
		forced + "✓ generation 1 collected\n" + failed
	if got := shown(t, terminal.Normal, events...); got != normal {
		t.Errorf("normal:\n%s", got)
	}
	if got := shown(t, terminal.Verbose, events...); !strings.HasPrefix(got, "· building a.ts\n") || !strings.Contains(got, "compile 0 ms") {
		t.Errorf("verbose:\n%s", got)
	}
}

func TestQuickUnloadIsNotMentioned(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := terminal.NewLog(terminal.NewScreen(&out), terminal.Normal)
		for _, kind := range []report.EventType{report.EventUnloading, report.EventUnloaded, report.EventCollected} {
			log.Event(report.Event{Type: kind, Generation: 1, Holders: []report.Holder{{Kind: "request"}}})
		}
		<-time.After(time.Minute)
		if log.Close(); out.Len() > 0 {
			t.Errorf("it printed %q", out.String())
		}
	})
}

func TestNoEventCanDriveTheTerminal(t *testing.T) {
	const text, spelled = "<b>\x1b[2J\u009b\r\a\u202e", `<b>\x1b[2J\u009b\r\a\u202e`
	for _, kind := range []report.EventType{
		report.EventBuilding, report.EventReload, report.EventCSS, report.EventError, report.EventUncaught, report.EventNotice, report.EventUnloading, report.EventUnloaded, report.EventLeaked,
	} {
		got := shown(t, terminal.Verbose, report.Event{
			Type: kind, Files: []string{text}, Message: text, Forced: kind == report.EventUnloaded, Holders: []report.Holder{{Kind: text, Detail: text}},
			Errors: []report.Error{{File: text, Line: 2, Column: 99, Message: text + "\n" + text, Detail: text, FrameLine: 1, Frame: []string{text, text}}},
		})
		if !strings.Contains(got, spelled) || strings.ContainsAny(got, "\x1b\u009b\r\a\u202e") {
			t.Errorf("%s: %q", kind, got)
		}
	}
}

func TestOwnLinesStartOnANewLine(t *testing.T) {
	var out strings.Builder
	screen := terminal.NewScreen(&out)
	fmt.Fprint(screen.Through(&out), "prompt> ")
	screen.Print("one\n")
	screen.Print("two\n")
	if out.String() != "prompt> \none\ntwo\n" {
		t.Errorf("output = %q", out.String())
	}
}
