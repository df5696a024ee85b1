package proctree

import (
	"math"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/windows"

	"github.com/watchd-dev/watchd/internal/proc/proctree/tcptable"
)

func detached() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: windows.DETACHED_PROCESS | windows.CREATE_NEW_PROCESS_GROUP}
}

func lockKinds() map[string]bool {
	return map[string]bool{"first byte": true, "last byte": true, "unshared file": true, "open file": false}
}

func lock(kind, path string) error {
	share := uint32(windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE)
	if kind == "unshared file" {
		share = 0
	}
	file, err := windows.CreateFile(windows.StringToUTF16Ptr(path), windows.GENERIC_READ|windows.GENERIC_WRITE, share, nil, windows.OPEN_ALWAYS, 0, 0)
	if offset, ok := map[string]uint32{"first byte": 0, "last byte": math.MaxUint32}[kind]; ok && err == nil {
		return windows.LockFileEx(file, windows.LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, &windows.Overlapped{Offset: offset, OffsetHigh: offset})
	}
	return err
}

func waysToAsk(_ *testing.T, tree *Tree) map[string]*Tree { return map[string]*Tree{"system": tree} }

// This is the part of the search for ports that Wine can run.
func TestTableHasAListener(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	all := tcptable.ParseIPv4(readListeners(windows.AF_INET))
	if !slices.ContainsFunc(all, func(row tcptable.Listener) bool { return row.Addr.String() == l.Addr().String() }) {
		t.Errorf("%s is not among %v", l.Addr(), all)
	}
}

func TestSecondLineIsNotDroppedInSilence(t *testing.T) {
	if _, err := Start(Shell("echo a\necho b")); err == nil || !strings.Contains(err.Error(), "Join the lines with &&") {
		t.Errorf("error = %v", err)
	}
}
