package report

import (
	"encoding/json"
	"fmt"
	"time"
)

// An EventType says which fields of an [Event] are set.
type EventType string

// The types of event.
const (
	EventHello     EventType = "hello"     // Status; first on each connection
	EventBuilding  EventType = "building"  // Files
	EventError     EventType = "error"     // Errors: a build or a load failed, or the app crashed
	EventReload    EventType = "reload"    // Generation, Ms, Files, and Phases unless only the browser reloads
	EventCSS       EventType = "css"       // Files: stylesheets and images to swap
	EventIdle      EventType = "idle"      // a build has succeeded, and nothing needs to reload
	EventUnloading EventType = "unloading" // Generation, Holders
	EventUnloaded  EventType = "unloaded"  // Generation, Forced, and Holders if forced
	EventCollected EventType = "collected" // Generation
	EventLeaked    EventType = "leaked"    // Generation, Holders
	EventUncaught  EventType = "uncaught"  // Errors, and Generation unless they come from a page
	EventNotice    EventType = "notice"    // Message
	EventWaiting   EventType = "waiting"   // Message: what a slow step or start waits for
	EventListening EventType = "listening" // Generation, Ms: one that was loaded with NotListening now answers
)

// An Event is one step in the life of the server. Files are relative to the project.
type Event struct {
	Type       EventType `json:"type"`
	Time       time.Time `json:"time,omitzero"`
	Generation int       `json:"generation,omitzero"`
	// Service names the service that the event is about. Its Type then begins with "service.".
	Service string   `json:"service,omitzero"`
	Status  *Status  `json:"status,omitzero"`
	Files   []string `json:"files,omitzero"`
	Errors  []Error  `json:"errors,omitzero"`
	Ms      float64  `json:"ms,omitzero"`
	Phases  *Phases  `json:"phases,omitzero"`
	Forced  bool     `json:"forced"`
	Holders []Holder `json:"holders,omitzero"`
	Message string   `json:"message,omitzero"`
	// NotListening is set in a reload event if the process runs, but has not opened a port.
	NotListening bool `json:"notListening,omitzero"`
	// Kept is set in a reload event for a command that is kept running, which has been started or started again.
	Kept bool `json:"kept,omitzero"`
	// Build is set in the reload event of a Go app that was built: "patch", "link" or "go build".
	// BuildReason says why it was not built in a faster way.
	Build       string `json:"build,omitzero"`
	BuildReason string `json:"buildReason,omitzero"`
	// Unused has those Files of a css event that no page has loaded.
	Unused []string `json:"unused,omitzero"`
	// Revision is set by the web server on the events that change it.
	Revision string `json:"revision,omitzero"`
}

// MarshalJSON encodes the event. It includes "forced" in unloaded events, and in no others.
func (e Event) MarshalJSON() ([]byte, error) {
	type fields Event
	out := struct {
		fields
		Forced *bool `json:"forced,omitzero"`
	}{fields: fields(e)}
	if AsOwn(e).Type == EventUnloaded {
		out.Forced = &e.Forced
	}
	return json.Marshal(out)
}

// Phases split the time of a reload, in milliseconds.
type Phases struct {
	Notice  float64 `json:"notice"`
	Compile float64 `json:"compile"`
	Load    float64 `json:"load"`
	Switch  float64 `json:"switch"`
}

// An Error is something to show to the developer, with its place if it has one.
type Error struct {
	File    string `json:"file"`
	Line    int    `json:"line"`   // from 1
	Column  int    `json:"column"` // from 1
	Message string `json:"message"`
	// Frame is the source around Line, starting with line FrameLine.
	Frame     []string `json:"frame,omitzero"`
	FrameLine int      `json:"frameLine,omitzero"`
	// Detail is a hint, a stack or a tool's output.
	Detail string `json:"detail,omitzero"`
}

// A Holder keeps a generation alive.
type Holder struct {
	Kind   string `json:"kind"`
	Detail string `json:"detail"`
	AgeMs  int64  `json:"ageMs"`
}

// Status is the answer of /_watchd/status.
type Status struct {
	Engine     string    `json:"engine"`
	Generation int       `json:"generation"` // 0 until one has loaded
	Stale      bool      `json:"stale"`
	Building   bool      `json:"building"`
	Errors     []Error   `json:"errors"`
	Contexts   []Context `json:"contexts"` // those not yet collected
	Counters   Counters  `json:"counters"`
	// Services describes what runs beside the main app. The fields above are about the main app alone.
	Services []ServiceStatus `json:"services,omitzero"`
	// The server fills in Memory and Revision.
	Memory Memory `json:"memory"`
	// Revision is "run.page.style": the first part changes when the server is started
	// again, the second with each reload event, and the third with each css event.
	Revision string `json:"revision"`
}

// A Context is the state of one generation.
type Context struct {
	Generation int      `json:"generation"`
	State      string   `json:"state"`
	Holders    []Holder `json:"holders"`
	PID        int      `json:"pid,omitzero"`
}

// Counters are totals since the start.
type Counters struct {
	Loaded    int `json:"loaded"`
	Collected int `json:"collected"`
	Leaked    int `json:"leaked"`
	Forced    int `json:"forced"`
}

// Memory describes the server's own process.
type Memory struct {
	HeapBytes  uint64 `json:"heapBytes"` // live after the last collection
	Goroutines int    `json:"goroutines"`
}

// Place returns "file:line:column", or as much of that as is known.
func (e Error) Place() string {
	if e.File == "" || e.Line == 0 {
		return e.File
	}
	return fmt.Sprintf("%s:%d:%d", e.File, e.Line, e.Column)
}

// String returns the place and the message.
func (e Error) String() string {
	if e.File == "" {
		return e.Message
	}
	return e.Place() + ": " + e.Message
}
