package watcher_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/watcher"
	"github.com/watchd-dev/watchd/watcher/internal/fileevents"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type project struct {
	*watcher.Watcher
	t       *testing.T
	dir     string
	changes chan string
	fences  int
}

type constructor = func(string, func(watcher.Batch), watcher.Options) (*watcher.Watcher, error)

// withoutAudit has this system's events, and no scan that would make up for a missing one.
func withoutAudit() constructor { return watcher.NewWithSource(fileevents.Open, time.Hour) }

// eachSource runs a test with file events, with polling, and with the events of the systems that can be emulated.
func eachSource(t *testing.T, files map[string]string, opts watcher.Options, test func(*project)) {
	all := map[string]constructor{"events": withoutAudit(), "poll": watcher.New}
	maps.Copy(all, emulatedSystems())
	for name, create := range all {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			opts := opts
			opts.Poll, opts.PollInterval = name == "poll", 5*time.Millisecond
			opts.Notice = func(message string) { t.Error(message) }
			test(watchWith(t, create, testenv.Project(t, files), opts))
		})
	}
}

func watch(t *testing.T, dir string, opts watcher.Options) *project {
	return watchWith(t, withoutAudit(), dir, opts)
}

func watchWith(t *testing.T, create constructor, dir string, opts watcher.Options) *project {
	p := &project{t: t, dir: dir, changes: make(chan string, 100_000)}
	var err error
	p.Watcher, err = create(dir, func(b watcher.Batch) {
		for _, c := range b.Changes {
			p.changes <- string(c.Op) + " " + p.rel(c.Path)
		}
	}, opts)
	p.check(err)
	t.Cleanup(func() { _ = p.Close() })
	return p
}

func (p *project) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p *project) rel(path string) string {
	rel, _ := filepath.Rel(p.dir, path)
	return filepath.ToSlash(rel)
}

func (p *project) path(name string) string    { return filepath.Join(p.dir, name) }
func (p *project) write(name, content string) { testenv.Write(p.t, p.dir, name, content) }
func (p *project) rename(from, to string)     { testenv.Rename(p.t, p.path(from), p.path(to)) }

func (p *project) next() string {
	p.t.Helper()
	select {
	case change := <-p.changes:
		return change
	case <-time.After(20 * time.Second):
		p.t.Fatal("no change has come")
		return ""
	}
}

// expect waits for the wanted changes, and shows with two later saves that there are no others.
func (p *project) expect(want ...string) {
	p.t.Helper()
	var got []string
	next := func() string {
		select {
		case change := <-p.changes:
			return change
		case <-time.After(20 * time.Second):
			p.t.Fatalf("changes = %q, want %q", got, want)
			return ""
		}
	}
	for len(got) < len(want) {
		if change := next(); !strings.HasSuffix(change, " fence") { // only Linux never reports half a save
			got = append(got, change)
		}
	}
	for range 2 {
		p.fences++
		p.write("fence", fmt.Sprint(p.fences))
		for change := next(); !strings.HasSuffix(change, " fence"); change = next() {
			got = append(got, change)
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		p.t.Fatalf("changes = %q, want %q", got, want)
	}
}

func TestEverySaveStyleIsOneChange(t *testing.T) {
	eachSource(t, map[string]string{"a é$.ts": "0"}, watcher.Options{}, func(p *project) {
		const name = "a é$.ts"
		p.write(name, "1")
		p.expect("modified " + name)

		p.write(name+"___jb_tmp___", "2")
		p.rename(name+"___jb_tmp___", name)
		p.expect("modified " + name)

		p.rename(name, name+"~")
		p.write(name, "3")
		p.check(os.Remove(p.path(name + "~")))
		p.expect("modified " + name)

		p.write(name, "")
		p.expect("modified " + name)
		p.check(os.Remove(p.path(name)))
		p.expect("removed " + name)
	})
}

func TestHalfWrittenFileIsHeldBack(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells who has a file open")
	}
	p := watch(t, testenv.Project(t, map[string]string{"a.ts": "old"}), watcher.Options{})
	f, err := os.Create(p.path("a.ts"))
	p.check(err)
	_, err = f.WriteString("first half")
	p.check(err)
	p.Sync()
	_, err = f.WriteString(", second half")
	p.check(err)
	p.check(f.Close())
	p.expect("modified a.ts")
}

func TestScratchFilesAndEqualContentAreNothing(t *testing.T) {
	eachSource(t, map[string]string{"a.ts": "same"}, watcher.Options{}, func(p *project) {
		for _, name := range []string{".a.ts.swp", ".a.ts.swx", "a.ts~", "4913", ".#a.ts", "#a.ts#", "a.ts___jb_old___", ".git/index", "node_modules/x/a.js"} {
			p.write(name, "x")
		}
		p.check(os.Chtimes(p.path("a.ts"), time.Now(), time.Now().Add(time.Hour)))
		p.check(os.Chmod(p.path("a.ts"), 0o600))
		p.write("a.ts", "same")
		p.expect()
	})
}

func TestEqualSizeAndTimeIsStillAChange(t *testing.T) {
	eachSource(t, map[string]string{"a.ts": "1"}, watcher.Options{}, func(p *project) {
		info, err := os.Stat(p.path("a.ts"))
		p.check(err)
		p.write("a.ts", "2")
		p.check(os.Chtimes(p.path("a.ts"), info.ModTime(), info.ModTime()))
		p.expect("modified a.ts")
	})
}

func TestSyncFollowsEverySave(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux orders file events")
	}
	p := watch(t, testenv.Project(t, map[string]string{"a.ts": ""}), watcher.Options{})
	p.Reading()(watcher.Inputs{Files: []string{p.path("a.ts")}})
	delivered := func(step any) {
		if p.Sync(); len(p.changes) == 0 {
			t.Fatalf("%v: Sync returned before the change", step)
		}
		for len(p.changes) > 0 {
			<-p.changes
		}
	}
	for i := range 500 {
		p.write("a.ts", fmt.Sprint(i))
		delivered(i)
	}
	p.check(os.Remove(p.path("a.ts")))
	delivered("remove")
}

func TestScanFollowsEverySave(t *testing.T) {
	eachSource(t, map[string]string{"generated": "0"}, watcher.Options{}, func(p *project) {
		for i := range 20 {
			for len(p.changes) > 0 {
				<-p.changes
			}
			p.write("generated", strings.Repeat("x", i+2))
			if p.Scan(); len(p.changes) == 0 {
				p.t.Fatalf("Scan returned before save %d", i)
			}
		}
	})
}

func TestRewriteDuringABuildIsReported(t *testing.T) {
	p := watch(t, testenv.Project(t, map[string]string{"a.ts": "same"}), watcher.Options{})
	<-time.After(20 * time.Millisecond) // lets the file system's clock move on
	done := p.Reading()
	p.write("a.ts", "same")
	done(watcher.Inputs{})
	p.expect("modified a.ts")
}

// All of a round may fall into one tick of the clock that stamps files.
func TestSaveAndUndoDuringABuildIsReportedHoweverQuick(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it needs ordered events")
	}
	p := watch(t, testenv.Project(t, nil), watcher.Options{})
	for i := range 300 {
		content := fmt.Sprintf("%03d", i)
		p.write("a", content)
		p.Sync()
		done := p.Reading()
		for len(p.changes) > 0 {
			<-p.changes
		}
		p.write("a", "new")
		p.write("a", content)
		done(watcher.Inputs{})
		select {
		case <-p.changes:
		case <-time.After(20 * time.Second):
			t.Fatal("nothing is reported in round", i)
		}
	}
}

func TestRenamedDirectory(t *testing.T) {
	eachSource(t, map[string]string{"a/b/c/x": "1", "a/y": "1"}, watcher.Options{}, func(p *project) {
		p.rename("a", "z")
		p.expect("removed a/b/c/x", "removed a/y", "created z/b/c/x", "created z/y")
		testenv.SkipUnderWine(p.t, "events under the new name of a folder")
		p.write("z/b/c/x", "2")
		p.expect("modified z/b/c/x")
	})
}

func TestNewAndReplacedDirectories(t *testing.T) {
	eachSource(t, nil, watcher.Options{}, func(p *project) {
		p.write("z/b/c/x", "1")
		p.write("z/y", "1")
		p.expect("created z/b/c/x", "created z/y")

		testenv.SkipUnderWine(p.t, "POSIX delete, without which a folder that is being read cannot be removed")
		p.check(os.RemoveAll(p.path("z")))
		p.write("z/b/c/x", "3")
		p.expect("modified z/b/c/x", "removed z/y")
		p.write("z/b/c/x", "4")
		p.expect("modified z/b/c/x")

		p.check(os.RemoveAll(p.dir))
		p.write("fence", fmt.Sprint(p.fences))
		p.write("new", "1")
		p.expect("removed z/b/c/x", "created new")
	})
}

func TestIgnoredPathsAndInputs(t *testing.T) {
	files := map[string]string{".gitignore": "\ufeffgen/\r\n*.log", "gen/a.ts": "1", "gen/b.ts": "1", "sub/.gitignore": "!keep.log", "skip/a": "1"}
	eachSource(t, files, watcher.Options{Ignore: []string{"/skip"}, Paths: []string{"../more"}}, func(p *project) {
		for _, name := range []string{"gen/a.ts", "a.log", "sub/keep.log", "skip/a", "../more/x/a", "../other"} {
			p.write(name, "2")
		}
		p.expect("created sub/keep.log", "created ../more/x/a")

		<-time.After(30 * time.Millisecond) // a file that was written just before a build counts as changed
		p.Reading()(watcher.Inputs{
			Files: []string{p.path("gen/a.ts"), p.path("node_modules/x/package.json"), p.path("skip/a")},
			Dirs:  []string{p.path("../lib")},
		})
		p.expect()
		for _, name := range []string{"gen/a.ts", "gen/b.ts", "node_modules/x/package.json", "node_modules/x/a.js", "skip/a", "../lib/a.go", "../lib/x/a.go"} {
			p.write(name, "3")
		}
		p.expect("modified gen/a.ts", "created node_modules/x/package.json", "created ../lib/a.go")

		p.write(".gitignore", "gen/\n*.log\nsub")
		p.expect("modified .gitignore")
		p.write("sub/keep.log", "3")
		p.expect()
	})
}

func TestInputWrittenBeforeItWasKnownIsReported(t *testing.T) {
	eachSource(t, map[string]string{".gitignore": "gen.ts"}, watcher.Options{}, func(p *project) {
		done := p.Reading()
		p.write("gen.ts", "1")
		done(watcher.Inputs{Files: []string{p.path("gen.ts")}})
		p.expect("created gen.ts")
	})
}

func TestHalfSavedGitignoreKeepsItsRules(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it needs to know that a file is open")
	}
	eachSource(t, map[string]string{".gitignore": "gen/", "gen/a": "1"}, watcher.Options{}, func(p *project) {
		f, err := os.Create(p.path(".gitignore"))
		p.check(err)
		p.write("other", "1")
		p.Scan()
		if files := p.Files(); slices.Contains(files, p.path("gen/a")) {
			p.t.Errorf("files = %q", files)
		}
		p.check(f.Close())
		for change := range p.changes { // it stays empty, and that is believed in the end
			if change == "modified .gitignore" {
				break
			}
		}
		if p.Scan(); !slices.Contains(p.Files(), p.path("gen/a")) {
			p.t.Errorf("files = %q", p.Files())
		}
	})
}

func TestLinksAreFollowedOnce(t *testing.T) {
	outside := testenv.Project(t, map[string]string{"lib/a.ts": "1", "app/b.ts": "1"})
	dir := filepath.Join(outside, "app")
	for link, target := range map[string]string{"app/lib": "../lib", "lib/back": "../app", "app/up": "..", "app/self": "self"} {
		testenv.Symlink(t, target, filepath.Join(outside, link))
	}
	p := watch(t, dir, watcher.Options{})
	p.write("../lib/a.ts", "2")
	p.write("b.ts", "2")
	p.write("../unrelated", "2")
	p.expect("modified ../lib/a.ts", "modified lib/a.ts", "modified b.ts")
}

func TestOverflowEndsInTheRightState(t *testing.T) {
	dir, blocked, seen := testenv.Project(t, map[string]string{"a": "0", "b": "0", "late": "0"}), make(chan struct{}), make(chan string, 100)
	w, err := watcher.New(dir, func(b watcher.Batch) {
		for _, c := range b.Changes {
			seen <- filepath.Base(c.Path)
		}
		<-blocked
	}, watcher.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	testenv.Write(t, dir, "a", "1")
	<-seen
	for i := range 25_000 { // more than the kernel and fsnotify queue together
		_ = os.Chmod(filepath.Join(dir, string(rune('a'+i%2))), 0o644)
	}
	testenv.Write(t, dir, "late", "1")
	testenv.Write(t, dir, "new/file", "1")
	close(blocked)
	got := []string{<-seen, <-seen}
	if slices.Sort(got); !slices.Equal(got, []string{"file", "late"}) {
		t.Errorf("changes = %q", got)
	}
	testenv.Write(t, dir, "new/file", "2")
	if got := <-seen; got != "file" {
		t.Errorf("change = %q", got)
	}
}
