package testenv

import (
	"os"
	"runtime"
	"testing"
	"time"
)

// Symlink makes a symbolic link, or skips the test where that cannot be done.
func Symlink(t testing.TB, target, link string) {
	t.Helper()
	SkipUnderWine(t, "symbolic links")
	if err := os.Symlink(target, link); err != nil && runtime.GOOS == "windows" {
		t.Skip("symbolic links need developer mode: ", err)
	} else if err != nil {
		t.Fatal(err)
	}
}

// IsWine reports whether this is the Windows build, running under Wine.
func IsWine() bool { return runtime.GOOS == "windows" && os.Getenv("WINECONFIGDIR") != "" }

// SkipUnderWine skips a test that needs a part of Windows that Wine lacks.
func SkipUnderWine(t testing.TB, lacks string) {
	t.Helper()
	if IsWine() {
		t.Skip("Wine lacks " + lacks)
	}
}

// Rename renames a file as editors do: Windows refuses while a reader has the target open, and they try again.
func Rename(t testing.TB, from, to string) {
	t.Helper()
	err := os.Rename(from, to)
	for tries := 0; err != nil && runtime.GOOS == "windows" && tries < 100; tries++ {
		time.Sleep(7 * time.Millisecond)
		err = os.Rename(from, to)
	}
	if err != nil {
		t.Fatal(err)
	}
}
