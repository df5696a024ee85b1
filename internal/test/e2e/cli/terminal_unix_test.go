//go:build unix

package cli_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

const (
	ctrlC = "\x03"
	ctrlR = "\x12"
)

var colour = regexp.MustCompile("\x1b\\[\\d+m")

// A console is a program in the foreground of a pseudo-terminal.
type console struct {
	*transcript
	keyboard, device *os.File
	before           *term.State
}

func inTerminal(t *testing.T, cmd *exec.Cmd, env ...string) *console {
	t.Helper()
	keyboard, device, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	c, copied := &console{keyboard: keyboard, device: device}, make(chan struct{})
	c.before = c.mode()
	t.Cleanup(func() { _ = device.Close(); <-copied; _ = keyboard.Close() })
	cmd.Env = append(append(cmd.Env, "TERM=xterm", "NO_COLOR=1"), env...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = device, device, device
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	c.transcript = follow(t, cmd)
	go func() { defer close(copied); _, _ = io.Copy(c, keyboard) }()
	return c
}

// serveInTerminal returns once the first generation serves.
func serveInTerminal(t *testing.T, app string, args []string, env ...string) (c *console, address string) {
	t.Helper()
	c = inTerminal(t, watchdtest.Command(t, testenv.Project(t, files{"index.ts": app}), append(args, "--port", "0")...), env...)
	address = c.expect(`http://localhost:\d+`)
	c.expect("script engine: found index.ts")
	c.expect("generation 1 in ")
	return c, address
}

func (c *console) press(keys string) { _, _ = c.keyboard.WriteString(keys) }

func (c *console) mode() *term.State {
	state, _ := term.GetState(int(c.keyboard.Fd()))
	return state
}

func (c *console) isRestored() bool { return reflect.DeepEqual(c.mode(), c.before) }

func TestKeys(t *testing.T) {
	t.Parallel()
	const browser = "#!/bin/sh\necho \"browser at $1\""
	tools := testenv.Project(t, files{"xdg-open": browser, "open": browser})
	for _, name := range []string{"xdg-open", "open"} {
		_ = os.Chmod(filepath.Join(tools, name), 0o755)
	}
	c, address := serveInTerminal(t, scriptApp, nil, "PATH="+tools+":"+os.Getenv("PATH"))
	for _, step := range [][2]string{
		{"h", "keys: r reload"}, {"r", "generation 2 in "}, {ctrlR, "generation 3 in "}, {"o", "browser at " + address}, {"c", `\x1b\[2J`},
	} {
		c.press(step[0])
		c.expect(step[1])
	}
	if c.press("q"); c.wait() != 0 {
		t.Errorf("exit status = %d", c.wait())
	}
}

func TestTerminalIsRestored(t *testing.T) {
	t.Parallel()
	signal := func(s os.Signal) func(*console) { return func(c *console) { _ = c.cmd.Process.Signal(s) } }
	for name, end := range map[string]func(*console){
		"q": func(c *console) { c.press("q") }, "Ctrl-C": func(c *console) { c.press(ctrlC) },
		"SIGTERM": signal(syscall.SIGTERM), "SIGHUP": signal(syscall.SIGHUP), "SIGQUIT": signal(syscall.SIGQUIT),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c, _ := serveInTerminal(t, scriptApp, nil)
			if c.isRestored() {
				t.Fatal("the terminal is not read by key")
			}
			if end(c); c.wait() != 0 || !c.isRestored() {
				t.Errorf("exit status %d, restored %v", c.wait(), c.isRestored())
			}
		})
	}
	t.Run("SIGKILL", func(t *testing.T) {
		t.Parallel()
		c, _ := serveInTerminal(t, scriptApp, nil)
		_ = c.cmd.Process.Kill()
		for began, tick := time.Now(), time.Tick(10*time.Millisecond); !c.isRestored(); <-tick { // a change of mode has no event
			if time.Since(began) > watchdtest.Patience {
				t.Fatal("the terminal is not restored")
			}
		}
	})
}

func TestFirstCtrlCDrainsAndTheSecondForces(t *testing.T) {
	t.Parallel()
	c, address := serveInTerminal(t, `export default async (r) => { console.log("entered"); return new Response(await r.text()) }`, []string{"--drain", "1h"})
	upload := func(path string) (io.WriteCloser, <-chan string) {
		body, w := io.Pipe()
		t.Cleanup(func() { _ = w.Close() })
		answer := make(chan string, 1)
		go func() {
			defer close(answer)
			if res, err := http.Post(address+path, "text/plain", body); err == nil {
				defer res.Body.Close()
				text, _ := io.ReadAll(res.Body)
				answer <- fmt.Sprint(res.StatusCode, " ", string(text))
			}
		}()
		c.expect("entered")
		return w, answer
	}
	body, answer := upload("/finishes")
	upload("/hangs")

	c.press(ctrlC)
	c.expect("press Ctrl-C again to force")
	_, _ = io.WriteString(body, "whole")
	_ = body.Close()
	if got := <-answer; got != "200 whole" {
		t.Errorf("the request in flight got %q", got)
	}
	c.press(ctrlC)
	if c.expect("generation 1 was forced: .*request POST /hangs"); c.wait() != 0 || !c.isRestored() {
		t.Errorf("exit status %d, restored %v", c.wait(), c.isRestored())
	}
}

func TestColour(t *testing.T) {
	t.Parallel()
	for env, want := range map[string]bool{"NO_COLOR=": true, "NO_COLOR=1": false, "TERM=dumb": false} {
		t.Run(env, func(t *testing.T) {
			t.Parallel()
			c, _ := serveInTerminal(t, scriptApp, nil, "NO_COLOR=", env)
			testenv.Write(t, c.cmd.Dir, "index.ts", "export default (\n= 1")
			c.expect(`2 │ = 1\s+│ \S*\^`)
			if colour.MatchString(c.String()) != want || env == "TERM=dumb" && strings.Contains(c.String(), "\x1b") {
				t.Errorf("output = %q", c.String())
			}
		})
	}
}

func TestSpinnerAndLingeringGeneration(t *testing.T) {
	t.Parallel()
	c, address := serveInTerminal(t, `export default (r, env, ctx) => { ctx.waitUntil(new Promise(() => {})); return new Response() }`, []string{"--drain", "1h"})
	res, err := http.Get(address)
	if err != nil {
		t.Fatal(err)
	}
	_ = res.Body.Close()
	testenv.Write(t, c.cmd.Dir, "index.ts", "await new Promise(() => {})")
	c.expect(`building \d\.\d s`)
	testenv.Write(t, c.cmd.Dir, "index.ts", scriptApp)
	c.expect(`generation 2 in [\d.]+ m?s  index.ts`)
	c.expect(`generation 1 unloading, held by .*waitUntil at index.ts:1`)
	c.press("q")
	c.expect("again to force")
	c.press(ctrlC)
}

func TestStandardInputGoesToTheApp(t *testing.T) {
	t.Parallel()
	c := inTerminal(t, watchdtest.Command(t, t.TempDir(), "--port", "0", "--stdin", "--run", `echo asking; read -r line; echo "got [$line]"`))
	c.expect(`asking\r`)
	c.press("q\n")
	c.expect(`got \[q\]`)
}

func TestSmokeShowsABar(t *testing.T) {
	t.Parallel()
	c := inTerminal(t, watchdtest.Command(t, testenv.Project(t, files{"index.ts": scriptApp}), "smoke", "--cycles", "2"))
	c.expect(`█{12}░{12} 1/2`)
	if c.expect("PASS"); c.wait() != 0 || strings.Contains(c.String(), "cycle 1 of") {
		t.Errorf("exit status %d", c.wait())
	}
}

func TestKeysOfTheTestCommand(t *testing.T) {
	t.Parallel()
	c := inTerminal(t, watchdtest.Command(t, t.TempDir(), "test", "--run", "true"))
	c.expect("passed in")
	c.press("r")
	c.expect("passed in")
	if c.press("q"); c.wait() != 0 || !c.isRestored() {
		t.Errorf("exit status %d, restored %v", c.wait(), c.isRestored())
	}
}

func TestBothOutputsOfTheAppAreTerminals(t *testing.T) {
	t.Parallel()
	const app = `test -t 1 && test -t 2 && echo "both are terminals"; echo "last words" >&2; exit 3`
	c := inTerminal(t, watchdtest.Command(t, t.TempDir(), "--port", "0", "--run", app))
	c.expect(`both are terminals\r\nlast words`)
	c.expect(`the app crashed \(exit status 3\): last words`) // watchd still sees what it prints
}

func TestAppCanAskOnItsTerminal(t *testing.T) {
	t.Parallel()
	const app = `echo "name $WATCHD_GENERATION?" > /dev/tty; read -r a < /dev/tty; read -r b; echo "got $a and $b"; exec sleep 600`
	dir := t.TempDir()
	c := inTerminal(t, watchdtest.Command(t, dir, "--port", "0", "--stdin", "--run", app))
	for _, generation := range []string{"1", "2"} {
		c.expect(`name ` + generation + `\?`)
		c.press("one\rtwo" + generation + "\r")
		c.expect("got one and two" + generation)
		testenv.Write(t, dir, "app.py", generation)
	}
	c.press(ctrlC)
	if c.wait() != 0 || !c.isRestored() {
		t.Errorf("exit status %d, restored %v", c.wait(), c.isRestored())
	}
}
