package unload

import "errors"

// A State is a stage in a [Lifetime].
type State string

// The states, in the order in which they are reached.
const (
	Loading   State = "loading"   // being set up
	Active    State = "active"    // in use
	Unloading State = "unloading" // phase one: waiting for the last token, then for the final hooks
	Unloaded  State = "unloaded"  // phase two is over: released, and not yet seen to be gone
	Leaked    State = "leaked"    // released, yet still there after several collections
	Collected State = "collected" // seen to be gone
	// Failed is the last state of a lifetime that was unloaded while loading. It
	// goes through both phases and the proof, with no further events or counts.
	Failed State = "failed"
)

// Errors that callers branch on, with [errors.Is].
var (
	// ErrUnloading is returned for anything new, such as a token or a hook, once unloading has begun.
	ErrUnloading = errors.New("unloading has begun")
	// ErrReleased is returned for the use of a token, handle or lease that has ended.
	ErrReleased = errors.New("already released")
	// ErrNotCollectible is returned for an attempt to unload a permanent lifetime.
	ErrNotCollectible = errors.New("not collectible")
	// ErrCycle is returned for a dependency that would make lifetimes hold each other.
	ErrCycle = errors.New("the dependency would form a cycle")
	// ErrForced is the cause of [Lifetime.Context] when a deadline has passed.
	ErrForced = errors.New("forced at the unload deadline")
)

// An Event says that a lifetime has entered a state after Active.
type Event struct {
	Lifetime *Lifetime
	State    State
	// Forced is set on Unloaded if the deadline cut something short.
	Forced bool
	// Holders are what Unloading waits for, what a forced unload cut short, or
	// what is known about a leak.
	Holders []Holder
}

// Counters are totals since a [Tracker] was made. A lifetime that leaks and is
// let go later counts as both Leaked and Collected.
type Counters struct {
	Loaded, Failed, Unloaded, Forced, Leaked, Collected int
}
