package proctree

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

const roleVariable = "PROCTREE_TEST_ROLE"

// TestMain lets the test binary play the programs, so that the tests run on every system.
func TestMain(m *testing.M) {
	var err error
	switch role := os.Getenv(roleVariable); role {
	case "":
		m.Run()
		return
	case "arguments":
		fmt.Printf("%q", os.Args[1:])
		return
	case "detach":
		cmd := play("sleep")
		cmd.Stdout, cmd.SysProcAttr = os.Stdout, detached()
		if err = cmd.Start(); err == nil {
			return
		}
	case "own":
		cmd := play("detach")
		cmd.Stdout = os.Stdout
		_, err = Start(cmd)
	case "sleep":
		fmt.Println("asleep")
	case "listen":
		var l net.Listener
		if l, err = net.Listen("tcp", os.Args[1]); err == nil {
			defer l.Close()
			fmt.Println(l.Addr())
		}
	default:
		if err = lock(role, os.Args[1]); err == nil {
			fmt.Println("open")
		}
	}
	if err != nil {
		panic(err)
	}
	time.Sleep(10 * time.Minute)
}

func play(role string, args ...string) *exec.Cmd {
	self, _ := os.Executable()
	cmd := exec.Command(self, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), roleVariable+"="+role), os.Stderr
	return cmd
}

// firstLine calls start, and waits for a line. The rest of the output ends when every process has.
func firstLine(t *testing.T, cmd *exec.Cmd, start func() error) (line string, rest io.Reader) {
	t.Helper()
	r, w, err := os.Pipe()
	if err == nil {
		t.Cleanup(func() { _ = r.Close() })
		cmd.Stdout = w
		err = start()
		_ = w.Close()
	}
	output := bufio.NewReader(r)
	if err == nil {
		line, err = output.ReadString('\n')
	}
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(line), output
}

func startTree(t *testing.T, cmd *exec.Cmd) (tree *Tree, line string, rest io.Reader) {
	t.Helper()
	line, rest = firstLine(t, cmd, func() (err error) { tree, err = Start(cmd); return err })
	t.Cleanup(tree.Kill)
	return tree, line, rest
}

func expectEnd(t *testing.T, output io.Reader) {
	t.Helper()
	ended := make(chan struct{})
	go func() { _, _ = io.Copy(io.Discard, output); close(ended) }()
	select {
	case <-ended:
	case <-time.After(30 * time.Second):
		t.Fatal("a process is left")
	}
}

func TestDetachedChildBelongsToTheTree(t *testing.T) {
	tree, _, output := startTree(t, play("detach"))
	if err := tree.WaitFirst(t.Context()); err != nil || !tree.IsAlive() {
		t.Fatalf("first process: %v; alive: %v", err, tree.IsAlive())
	}
	tree.Kill()
	expectEnd(t, output)
}

func TestTreeEndsWithAnOwnerThatIsKilled(t *testing.T) {
	owner := play("own")
	_, output := firstLine(t, owner, owner.Start)
	_ = owner.Process.Kill()
	_ = owner.Wait()
	expectEnd(t, output)
}

func TestListenersAreThoseOfTheTree(t *testing.T) {
	testenv.SkipUnderWine(t, "owners in the TCP table")
	startTree(t, play("listen", "127.0.0.1:0"))
	tree, address, _ := startTree(t, play("listen", "127.0.0.1:0"))
	for name, way := range waysToAsk(t, tree) {
		if got := fmt.Sprint(way.Listeners()); got != "["+address+"]" {
			t.Errorf("%s: listeners are %s, want %s", name, got, address)
		}
	}
}

func TestExclusiveLocksAreSeen(t *testing.T) {
	for kind, want := range lockKinds() {
		tree, _, _ := startTree(t, play(kind, filepath.Join(t.TempDir(), "my däta.db")))
		for name, way := range waysToAsk(t, tree) {
			if got := way.HoldsLock(); got != want {
				t.Errorf("%s: %s is taken for a lock: %v", name, kind, got)
			}
		}
	}
}

func TestShellPassesEachWordAsItIs(t *testing.T) {
	expectWords(t, `C:\my dir\`, "%OS%", "100%", "$HOME", "", "a&b", "it's", "a^b|c>d", "!x!", "(é)", "last")
}

func TestShellPassesQuotes(t *testing.T) {
	testenv.SkipUnderWine(t, `cmd.exe's reading of ^"`)
	expectWords(t, `say "a&b"`, `\"`, `"`, "a&b")
}

func expectWords(t *testing.T, words ...string) {
	t.Helper()
	program := play("arguments")
	cmd := Shell("./" + filepath.Base(program.Path) + " " + shellwords.Join(words))
	cmd.Dir, cmd.Env = filepath.Dir(program.Path), program.Env
	if out, err := cmd.CombinedOutput(); string(out) != fmt.Sprintf("%q", words) {
		t.Errorf("the program got %s (%v)\nwant %q", out, err, words)
	}
}
