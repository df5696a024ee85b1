// Package cycle decides what one app's reload loop does next. It does no work itself,
// reads no clock and starts no goroutine, so a test can drive it through any history.
//
// A driver repeats three calls: [Machine.Note] for each change that has arrived,
// [Machine.Next] for the action to perform, and [Machine.Finish] with its result.
// One cycle is a run of these actions, of which those that are not due are left out:
//
//	Announce ─▶ RunStep… ─▶ RunBundles ─▶ Compile ─▶ Load, or Conclude
//
// A cycle only moves forward. If a change makes an earlier action due again, a new cycle
// begins, and takes over all that the last one had not finished.
package cycle

import (
	"maps"
	"slices"
	"time"

	"github.com/watchd-dev/watchd/internal/engine"
)

// A Change is one reason for work: a saved file, or a request to reload.
type Change struct {
	// File is the name that events show. It is empty if the change is not about a file.
	File string
	Need engine.Need
	// Tooling says that the change has made a step or a bundle due.
	Tooling bool
	// At is when the change was first noticed.
	At time.Time
}

// Due says which of the tools that run before a compile have work to do.
type Due struct{ Step, Bundles bool }

// A Kind is a kind of action.
type Kind int

// The kinds of action.
const (
	// Wait means that nothing is left to do. Requests may go on.
	Wait Kind = iota
	// TellBrowser passes on changes that only concern pages. No cycle runs for them.
	TellBrowser
	// Announce begins a cycle, from which moment the serving generation is stale.
	Announce
	// RunStep runs the first step that is due.
	RunStep
	// RunBundles builds the bundles that are due.
	RunBundles
	// Compile builds the app.
	Compile
	// Load starts a new generation, and switches traffic to it.
	Load
	// Conclude ends a cycle that turned out to need no new generation.
	Conclude
	// AwaitRestOfSave pauses briefly after a failure, in case the rest of the save mends it.
	AwaitRestOfSave
	// ShowError ends a cycle that has failed.
	ShowError
)

// An Action is what the driver is to do, and the changes that it is for.
type Action struct {
	Kind Kind
	// Need is what pages have to do, for TellBrowser and Conclude.
	Need engine.Need
	// Files is sorted, and never nil. It is left out for the actions that publish no event.
	Files []string
	// Since is when the first of the changes was noticed.
	Since time.Time
}

// A Result is how an action ended.
type Result int

// The results. Only RunStep, RunBundles, Compile and Load can fail or be superseded.
const (
	Succeeded Result = iota
	Failed
	// Superseded means that a newer change cancelled the action.
	Superseded
)

// A state says how far the current cycle has come. Those from stepping to loading are in the order of a cycle.
type state int

const (
	idle     state = iota // no cycle is under way
	starting              // a cycle is wanted, and has not been announced
	stepping
	bundling
	compiling
	loading
	failing // an action has failed, and the rest of the save may still come
	failed  // an action has failed, and its error is next to be shown
)

// A Machine is the state of one app's loop. The zero value is idle, and has nothing to do.
type Machine struct {
	state state
	// current is the work that the cycle has taken on. Its need stays after a failure, for the next cycle.
	current work
	// arrived is the changes that no cycle has taken on yet.
	arrived work
	// action is the one that Next returned last.
	action Kind
	// broken says that an error is being shown.
	broken bool
	// hasServed says that a generation has loaded before, so a failure leaves something to look at.
	hasServed bool
}

// Note records a change. It may be called at any time, also during an action.
func (m *Machine) Note(c Change) {
	var files map[string]bool
	if c.File != "" {
		files = map[string]bool{c.File: true}
	}
	m.arrived.add(work{need: c.Need, tooling: c.Tooling, files: files, since: c.At})
}

// Crashed records that the serving generation has died, and that its error is being shown. The next cycle then
// loads a new one, whatever its changes call for.
func (m *Machine) Crashed() {
	m.broken = true
	m.current.need = max(m.current.need, engine.Restart)
}

// WantsCycle reports whether a change has arrived that concerns more than pages.
func (m *Machine) WantsCycle() bool { return m.arrived.need >= engine.Restart || m.arrived.tooling }

// Next returns the action to perform. [Machine.Finish] must follow before it is called again.
func (m *Machine) Next(due Due) Action {
	action := m.next(due)
	m.action = action.Kind
	return action
}

func (m *Machine) next(due Due) Action {
	if (m.state == idle || m.state == failing) && m.WantsCycle() {
		m.state = starting
	}
	switch m.state {
	case idle:
		if m.arrived.need == engine.Nothing {
			m.arrived = work{}
			return Action{Kind: Wait}
		}
		return m.arrived.take().action(TellBrowser)
	case failing:
		return Action{Kind: AwaitRestOfSave}
	case failed:
		return Action{Kind: ShowError}
	}

	m.current.add(m.arrived.take())
	kind, stage := m.firstDue(due)
	if m.state == starting || stage < m.state {
		m.state = stepping
		return m.current.action(Announce)
	}
	m.state = stage
	if kind == Load || kind == Conclude {
		action := m.current.action(kind)
		if m.broken { // the page may be an error page
			action.Need = max(action.Need, engine.Refresh)
		}
		return action
	}
	return Action{Kind: kind}
}

// firstDue returns the earliest action of a cycle that still has work, and its state.
func (m *Machine) firstDue(due Due) (Kind, state) {
	switch {
	case due.Step:
		return RunStep, stepping
	case due.Bundles:
		return RunBundles, bundling
	case m.current.need == engine.Compile:
		return Compile, compiling
	case m.current.need == engine.Restart:
		return Load, loading
	}
	return Conclude, loading
}

// Finish records how the action from [Machine.Next] ended.
func (m *Machine) Finish(result Result) {
	switch result {
	case Superseded:
		m.state = starting
	case Failed:
		m.fail()
	case Succeeded:
		m.succeed()
	}
}

func (m *Machine) fail() {
	if m.action == RunStep {
		// What a step wrote before it failed must not start it again.
		m.current.add(m.arrived.take())
	}
	m.state = failed
	if m.hasServed {
		m.state = failing
	}
}

func (m *Machine) succeed() {
	switch m.action {
	case Compile:
		m.current.need, m.state = engine.Restart, loading
	case Load, Conclude:
		m.hasServed = m.hasServed || m.action == Load
		m.current, m.state, m.broken = work{}, idle, false
	case AwaitRestOfSave:
		if !m.WantsCycle() {
			m.state = failed
		}
	case ShowError:
		m.current, m.state, m.broken = work{need: m.current.need}, idle, true
	}
}

// work is a set of changes, summed up.
type work struct {
	need    engine.Need
	tooling bool
	files   map[string]bool
	since   time.Time
}

func (w *work) add(more work) {
	w.need, w.tooling = max(w.need, more.need), w.tooling || more.tooling
	if w.files == nil {
		w.files = map[string]bool{}
	}
	maps.Copy(w.files, more.files)
	if w.since.IsZero() {
		w.since = more.since
	}
}

// take returns the work, and leaves none.
func (w *work) take() work {
	taken := *w
	*w = work{}
	return taken
}

func (w work) action(kind Kind) Action {
	return Action{Kind: kind, Need: w.need, Files: append([]string{}, slices.Sorted(maps.Keys(w.files))...), Since: w.since}
}
