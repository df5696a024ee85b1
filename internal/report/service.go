package report

import "strings"

// servicePrefix gives a service's events types of their own, so that they cannot mislead a reader who knows only one app.
const servicePrefix = "service."

// OfService returns an app's event as that of the named service.
func OfService(e Event, name string) Event {
	e.Service, e.Type = name, servicePrefix+e.Type
	return e
}

// AsOwn returns a service's event with the type that it would have if the service were the main app.
func AsOwn(e Event) Event {
	e.Type = EventType(strings.TrimPrefix(string(e.Type), servicePrefix))
	return e
}

// The states of a service.
const (
	ServiceStarting = "starting"
	ServiceBuilding = "building"
	ServiceRunning  = "running"
	ServiceFailed   = "failed" // an app's last good generation may still serve
	ServiceExited   = "exited"
)

// A ServiceStatus is the state of something that runs beside the main app.
type ServiceStatus struct {
	Name   string  `json:"name"`
	State  string  `json:"state"`
	PID    int     `json:"pid,omitzero"`
	Errors []Error `json:"errors"`
	// AppStatus is nil for a command that is kept running.
	*AppStatus
}

// An AppStatus is what a [Status] says of the main app, for a service that has generations too.
type AppStatus struct {
	Engine     string    `json:"engine"`
	Generation int       `json:"generation"`
	Stale      bool      `json:"stale"`
	Contexts   []Context `json:"contexts"`
	Counters   Counters  `json:"counters"`
}
