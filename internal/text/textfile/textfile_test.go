package textfile

import (
	"os"
	"path/filepath"
	"testing"
)

func TestDecode(t *testing.T) {
	for name, data := range map[string]string{
		"plain":           "a=é\n",
		"mark and CRLF":   "\xef\xbb\xbfa=é\r\n",
		"PowerShell":      "\xff\xfea\x00=\x00\xe9\x00\r\x00\n\x00",
		"big-endian":      "\xfe\xff\x00a\x00=\x00\xe9\x00\n",
		"UTF-16, no mark": "a\x00=\x00\xe9\x00\n\x00",
	} {
		if got := Decode([]byte(data)); got != "a=é\n" {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestReadRefusesAHugeFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big.ts")
	if err := os.WriteFile(path, nil, 0o644); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(path, 100<<20); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path); err == nil || err.Error() != "the file has 100 MiB, and the limit is 64 MiB" {
		t.Errorf("error = %v", err)
	}
}
