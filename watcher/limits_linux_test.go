package watcher_test

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/watcher"
)

// The test runs again in a user namespace of its own, whose limit binds nobody else.
func TestLimitOnWatchesFallsBackToPolling(t *testing.T) {
	const inside = "WATCHER_TEST_IN_NAMESPACE"
	if os.Getenv(inside) == "" {
		cmd := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), inside+"=1")
		cmd.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:  syscall.CLONE_NEWUSER,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}, GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
		}
		if out, err := cmd.CombinedOutput(); cmd.Process == nil || strings.Contains(string(out), "--- SKIP") {
			t.Skipf("no user namespace with limits here: %v\n%s", err, out)
		} else if err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	if err := os.WriteFile("/proc/sys/user/max_inotify_watches", []byte("20"), 0); err != nil {
		t.Skip(err)
	}
	notices := make(chan string, 10)
	p := watch(t, testenv.Project(t, nil), watcher.Options{PollInterval: 5 * time.Millisecond, Notice: func(m string) { notices <- m }})
	var want []string
	for i := range 40 {
		p.write(fmt.Sprint(i, "/a"), "1")
		want = append(want, fmt.Sprint("created ", i, "/a"))
	}
	p.expect(want...)
	p.write("39/a", "2")
	p.expect("modified 39/a")
	if len(notices) != 1 || <-notices != "the limit on file watches is reached (raise fs.inotify.max_user_watches); polling every 5ms instead" {
		t.Errorf("%d notices, or a wrong one", len(notices))
	}
}

func TestUnreadablePartsAreSkipped(t *testing.T) {
	if os.Geteuid() == 0 { // who can read anything
		if err := syscall.Seteuid(65534); err != nil {
			t.Skip(err)
		}
		t.Cleanup(func() { _ = syscall.Seteuid(0) })
	}
	dir := testenv.Project(t, map[string]string{"a": "1", "closed/b": "1"})
	if err := os.Chmod(dir+"/closed", 0); err != nil {
		t.Fatal(err)
	}
	p := watch(t, dir, watcher.Options{Notice: func(m string) { t.Error(m) }})
	p.write("a", "2")
	p.expect("modified a")

	p.check(os.Chmod(p.path("closed"), 0o755))
	p.expect("created closed/b")
	p.write("closed/b", "2")
	p.expect("modified closed/b")
}
