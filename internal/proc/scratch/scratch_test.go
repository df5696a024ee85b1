package scratch

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestMain(m *testing.M) {
	if os.Getenv("SCRATCH_TEST_IS_APP") != "" {
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Windows cannot overwrite an executable that runs.
func TestRunningExecutableIsReplacedAndDataStays(t *testing.T) {
	t.Setenv("WATCHD_CACHE", t.TempDir())
	var space Space
	dir := must(space.AppDir(t.TempDir()))
	target := filepath.Join(dir, "app.exe")
	var stops []func()
	for range 3 {
		built := filepath.Join(must(space.NewDir()), "app.exe")
		cmd := exec.Command(target)
		cmd.Env = append(os.Environ(), "SCRATCH_TEST_IS_APP=1")
		input := must(cmd.StdinPipe())
		if err := copyExecutable(must(os.Executable()), built); err != nil {
			t.Fatal(err)
		}
		if err := space.Install(built, target, cmd.Start); err != nil {
			t.Fatal(err)
		}
		stops = append(stops, func() { _, _ = input.Close(), cmd.Wait() })
		if !os.SameFile(must(os.Stat(built)), must(os.Stat(target))) {
			t.Error("the old executable is still in place")
		}
	}
	testenv.Write(t, dir, "data.db", "the app's")
	for _, stop := range stops {
		stop()
	}
	space.Remove()
	if left := must(os.ReadDir(dir)); len(left) != 1 || left[0].Name() != "data.db" {
		t.Errorf("left: %v", left)
	}
}

func TestSpaceInUseIsNotSweptAway(t *testing.T) {
	t.Setenv("WATCHD_CACHE", t.TempDir())
	var first, second Space
	defer first.Remove()
	defer second.Remove()
	dir := must(first.NewDir())
	must(second.NewDir())
	if _, err := os.Stat(dir); err != nil {
		t.Error(err)
	}
}
