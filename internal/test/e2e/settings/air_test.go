//go:build linux

package settings_test

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/proc/proctree"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

// startAir runs the real air. The result reads its output up to a line that matches, and returns all that it read.
func startAir(t *testing.T, dir string, args ...string) (readUntil func(pattern string) string) {
	cmd := exec.Command(testenv.Tool(t, "air"), args...)
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.Env = dir, w, w, append(os.Environ(), "NO_COLOR=1")
	tree, err := proctree.Start(cmd)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { tree.Kill(); _ = r.Close() })
	_ = r.SetReadDeadline(time.Now().Add(watchdtest.Patience))
	lines := bufio.NewScanner(r)
	return func(pattern string) (read string) {
		t.Helper()
		for lines.Scan() {
			read += lines.Text() + "\n"
			if regexp.MustCompile(pattern).MatchString(lines.Text()) {
				return read
			}
		}
		t.Fatalf("air never printed %q, only:\n%s", pattern, read)
		return ""
	}
}

var airSees = regexp.MustCompile(`(?m)(?:\] |^)(\S+) (?:has changed|matches rule)`)

func TestTheSameFilesCountAsUnderAir(t *testing.T) {
	names := []string{"a.sh", "a_gen.sh", "Makefile", "v/p.htm", "v/a.sh", "v/deep/a.sh", "deep/a.sh", "assets/p.htm", "vendor/a.sh", ".hidden/a.sh", "tmp/a.sh", "v/a.scss"}
	for name, filters := range map[string]string{
		"extensions":                  "include_ext = ['sh', ' htm', '.scss']",
		"patterns are absolute":       "include_ext = ['sh']\nexclude_regex = ['^v/', '_gen', '/deep/']",
		"excluded directories":        "include_ext = ['sh', 'htm']\nexclude_dir = ['deep/', './assets', 'v/*']",
		"included directories":        "include_ext = ['sh']\ninclude_dir = ['v']\ninclude_file = ['Makefile', 'vendor/a.sh', 'deep']",
		"excluded files":              "include_ext = ['sh']\nexclude_file = ['a.*', '*/deep/*', './a_gen.sh']",
		"a rule needs all of its own": "include_ext = ['none']\n[[build.rules]]\ncmd = 'true'\ninclude_dir = ['v']\ninclude_ext = ['scss']\ninclude_file = ['Makefile']",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// The last file that is saved always counts. When air reports it, it has judged all the others.
			project := files{".air.toml": "[build]\ncmd = 'true'\nfull_bin = 'echo ready'\ndelay = 1\n" + filters + "\n[[build.rules]]\ncmd = 'true'\ninclude_dir = ['end']"}
			for _, name := range append(names, "end/last") {
				project[name] = "before"
			}
			dir := testenv.Project(t, project)
			out, err := watchdtest.Command(t, dir, "list").Output()
			if err != nil {
				t.Fatal(err)
			}
			got := slices.DeleteFunc(strings.Fields(string(out)), func(name string) bool { return !slices.Contains(names, name) })

			readUntil := startAir(t, dir, "-d")
			readUntil("^ready")
			for _, name := range append(names, "end/last") {
				testenv.Write(t, dir, name, "after")
			}
			// air judges events on several goroutines, so the end is seen only once its rule has waited and run.
			var want []string
			for _, m := range airSees.FindAllStringSubmatch(readUntil(`\] end/last has changed`), -1) {
				if slices.Contains(names, m[1]) && !slices.Contains(want, m[1]) {
					want = append(want, m[1])
				}
			}
			slices.Sort(want)
			if !slices.Equal(got, want) || len(want) == 0 {
				t.Errorf("watchd acts on %q, and air on %q", got, want)
			}
		})
	}
}

func TestTheSameProgramStartsAsUnderAir(t *testing.T) {
	const build = "cmd = 'mkdir -p out && cp program server && cp program out/main'\n"
	for name, text := range map[string]string{
		"a bare bin":          "[build]\n" + build + "bin = 'server'\nargs_bin = ['a b', '$N']",
		"a bare entrypoint":   "[build]\n" + build + "entrypoint = ['server', 'x y']",
		"one on PATH":         "[build]\n" + build + "entrypoint = ['sh', 'server']",
		"full_bin":            "[build]\n" + build + "entrypoint = ['other', 'x']\nfull_bin = 'N=set ./server'",
		"another tmp_dir":     "tmp_dir = 'out'\n[build]\n" + build,
		"a pre_cmd may fail":  "[build]\n" + build + "bin = 'server'\npre_cmd = ['false']",
		"env files are added": "env_files = ['n.env']\n[build]\n" + build + "bin = 'server'",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := testenv.Project(t, files{".air.toml": text, "n.env": "N=file", "program": "#!/bin/sh\necho \"started $(basename $0) with $# arguments: $* $N.\""})
			if err := os.Chmod(filepath.Join(dir, "program"), 0o755); err != nil {
				t.Fatal(err)
			}
			want := regexp.MustCompile(`started .*`).FindString(startAir(t, dir)("^started "))
			watchdtest.Start(t, dir).AwaitOutput(want)
		})
	}
}
