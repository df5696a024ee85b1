package web

import "github.com/watchd-dev/watchd/internal/report"

// An EventType says which fields of an [Event] are set.
type EventType = report.EventType

// The types of event, each with the fields that it sets.
const (
	EventHello     = report.EventHello     // Status; first on each connection
	EventBuilding  = report.EventBuilding  // Files
	EventError     = report.EventError     // Errors: a build or a load failed, or the app crashed
	EventReload    = report.EventReload    // Generation, Ms, Files, and Phases unless only the browser reloads
	EventCSS       = report.EventCSS       // Files: stylesheets and images to swap
	EventIdle      = report.EventIdle      // a build has succeeded, and nothing needs to reload
	EventUnloading = report.EventUnloading // Generation, Holders
	EventUnloaded  = report.EventUnloaded  // Generation, Forced, and Holders if forced
	EventCollected = report.EventCollected // Generation
	EventLeaked    = report.EventLeaked    // Generation, Holders
	EventUncaught  = report.EventUncaught  // Errors, and Generation unless they come from a page
	EventNotice    = report.EventNotice    // Message
)

// An Event is one step in the life of the server. Its Type says which other fields are set.
// Files are relative to the project. [Server.Publish] sets Revision on the events that change it.
type Event = report.Event

// Phases split the time of a reload into Notice, Compile, Load and Switch, in milliseconds.
type Phases = report.Phases

// An Error is a Message to show to the developer. It may have a place (File, and Line and
// Column from 1), the source around that place (Frame, starting at FrameLine), and a Detail such as a stack.
type Error = report.Error

// A Holder keeps a generation alive. It has a Kind, a Detail and an age, AgeMs.
type Holder = report.Holder

// Status is the answer of /_watchd/status: the Engine, the current Generation, whether that
// is Stale or another is Building, the Errors, the Contexts that are not yet collected, and Counters.
// The server fills in Memory and Revision.
type Status = report.Status

// A Context is the State of one Generation, with its Holders and its PID if it is a process.
type Context = report.Context

// Counters are the numbers of generations that were Loaded, Collected, Leaked and Forced since the start.
type Counters = report.Counters

// Memory has the HeapBytes and Goroutines of the server's own process.
type Memory = report.Memory
