package cycle

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/watchd-dev/watchd/internal/engine"
)

var kindNames = []string{"wait", "browser", "announce", "step", "bundles", "compile", "load", "conclude", "grace", "error"}

// A world stands in for the driver: it has the tools, and knows which version of the source each stage has seen.
type world struct {
	Machine
	due                      Due
	source, compiled, loaded int
}

func (w *world) save(file string) {
	change := Change{File: file, At: time.Unix(1, 0)}
	switch file {
	case "a.go":
		change.Need = engine.Compile
		w.source++
	case "a.html":
		change.Need = engine.Restart
	case "a.css":
		change.Need = engine.Swap
	case "a.templ":
		change.Tooling, w.due.Step = true, true
	case "a.ts":
		change.Tooling, w.due.Bundles = true, true
	}
	w.Note(change)
}

// perform does an action, during which some files are saved.
func (w *world) perform(action Action, result Result, saves []string) {
	if result == Succeeded {
		switch action.Kind {
		case RunStep:
			w.due.Step = false
		case RunBundles:
			w.due.Bundles = false
		case Compile:
			w.compiled = w.source
		case Load:
			w.loaded = w.compiled
		}
	}
	for _, file := range saves {
		w.save(file)
	}
	w.Finish(result)
}

// A history is a list of actions. After one, "+file" is a save during it, "!" a failure and "~" its cancellation.
func TestHistories(t *testing.T) {
	const started = "wait+a.go announce compile load "
	for name, history := range map[string]string{
		"a save of code":                         started + "wait+a.go announce compile load wait",
		"a template needs no compile":            started + "wait+a.html announce load wait",
		"a stylesheet needs no cycle":            started + "wait+a.css browser wait",
		"a step writes code":                     started + "wait+a.templ announce step+a.go compile load wait",
		"a step writes the next one's input":     started + "wait+a.templ announce step+a.templ step conclude wait",
		"a bundle writes a stylesheet":           started + "wait+a.ts announce bundles+a.css conclude wait",
		"a bundle writes a step's input":         started + "wait+a.ts announce bundles+a.templ announce step conclude wait",
		"code that is out of date is not loaded": started + "wait+a.go announce compile+a.go announce compile load wait",
		"a template joins the load":              started + "wait+a.go announce compile+a.html load wait",
		"a save during the load":                 started + "wait+a.html announce load+a.html announce load wait",
		"a cancelled compile":                    started + "wait+a.go announce compile~ announce compile load wait",
		"the first error is shown at once":       "wait+a.go announce compile! error wait",
		"the rest of a save hides the error":     started + "wait+a.go announce compile! grace+a.go announce compile load wait",
		"a failure keeps its need":               started + "wait+a.go announce compile! grace error wait+a.html announce compile load wait",
		"a stylesheet does not retry a build":    started + "wait+a.go announce compile! grace error wait+a.css browser wait",
		"a failing step does not start itself":   started + "wait+a.templ announce step+a.templ! grace error wait",
	} {
		t.Run(name, func(t *testing.T) {
			var w world
			for i, word := range strings.Fields(history) {
				result := map[byte]Result{'!': Failed, '~': Superseded}[word[len(word)-1]]
				parts := strings.Split(strings.TrimRight(word, "!~"), "+")
				action := w.Next(w.due)
				if kindNames[action.Kind] != parts[0] {
					t.Fatalf("action %d is %s, want %s", i, kindNames[action.Kind], parts[0])
				}
				w.perform(action, result, parts[1:])
			}
		})
	}
}

// runUntil performs actions with success, and returns the first of the given kind.
func (w *world) runUntil(t *testing.T, kind Kind) Action {
	for range 20 {
		action := w.Next(w.due)
		if action.Kind == kind {
			return action
		}
		w.perform(action, Succeeded, nil)
	}
	t.Fatalf("never came to %s", kindNames[kind])
	return Action{}
}

func TestALoadNamesEveryFileAndTheFirstTime(t *testing.T) {
	var w world
	w.Note(Change{File: "z.go", Need: engine.Compile, At: time.Unix(0, 5)})
	w.perform(w.runUntil(t, Compile), Superseded, []string{"a.go"})
	if load := w.runUntil(t, Load); fmt.Sprint(load.Files) != "[a.go z.go]" || load.Since != time.Unix(0, 5) {
		t.Errorf("load = %+v", load)
	}
}

func TestMendingAStepReloadsTheErrorPage(t *testing.T) {
	var w world
	w.save("a.templ")
	w.perform(w.runUntil(t, RunStep), Failed, nil)
	w.perform(w.runUntil(t, Wait), Succeeded, []string{"a.templ"})
	if end := w.runUntil(t, Conclude); end.Need != engine.Refresh {
		t.Errorf("need = %v", end.Need)
	}
}

func TestAnyCycleRestartsACrashedApp(t *testing.T) {
	var w world
	w.Crashed()
	w.perform(w.runUntil(t, Wait), Succeeded, []string{"a.ts"})
	w.runUntil(t, Load)
}

// Whatever is saved, fails or is cancelled: requests go on only when the newest source is
// loaded or an error is on show, nothing out of date is loaded, and the loop comes to rest.
func TestAnyHistory(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var w world
		w.save("a.go")
		files := rapid.SliceOfN(rapid.SampledFrom([]string{"a.go", "a.html", "a.css", "a.templ", "a.ts", "notes.txt"}), 0, 2)
		announced, errorShown := false, false
		disturbed := rapid.IntRange(0, 60).Draw(t, "actions with saves and failures")
		for i := 0; ; i++ {
			action := w.Next(w.due)
			canFail := slices.Contains([]Kind{RunStep, RunBundles, Compile, Load}, action.Kind)
			switch {
			case canFail && !announced, action.Kind == Wait && announced:
				t.Fatalf("%s, and announced = %v", kindNames[action.Kind], announced)
			case action.Kind == Load && w.compiled != w.source:
				t.Fatalf("version %d is loaded, and the source is at %d", w.compiled, w.source)
			case (action.Kind == Compile || action.Kind == Load) && w.due != Due{}:
				t.Fatalf("%s before %+v", kindNames[action.Kind], w.due)
			case action.Kind == Wait && !errorShown && (w.loaded != w.source || w.due != Due{}):
				t.Fatalf("at rest with version %d of %d, and %+v", w.loaded, w.source, w.due)
			case action.Kind == Wait && i >= disturbed:
				return
			case i > disturbed+10:
				t.Fatal("the loop does not come to rest")
			}

			result, saves := Succeeded, []string(nil)
			if i < disturbed {
				saves = files.Draw(t, "saves")
				if canFail {
					result = rapid.SampledFrom([]Result{Succeeded, Succeeded, Failed, Superseded}).Draw(t, "result")
				}
			}
			w.perform(action, result, saves)
			switch {
			case action.Kind == Announce:
				announced, errorShown = true, false
			case action.Kind == ShowError:
				announced, errorShown = false, true
			case action.Kind == Conclude, action.Kind == Load && result == Succeeded:
				announced = false
			}
		}
	})
}
