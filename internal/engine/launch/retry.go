package launch

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/watchd-dev/watchd/internal/report/tooloutput"
)

// This file judges why a start has failed, from what the app printed. Where the cause is something
// that watchd did differently from the project's own command, the launcher tries once more without it.

// lastOutput returns the end of what the instance has printed.
func (in *Instance) lastOutput() string {
	output := in.output.String()
	return output[max(0, len(output)-4096):]
}

// FatalError returns the message with which Go's runtime has ended the instance, or "".
func (in *Instance) FatalError() string {
	select {
	case <-in.Exited():
		if in.Err() != nil {
			return tooloutput.FatalError(in.output.String())
		}
	default:
	}
	return ""
}

// A conflictError is a start that failed only because the serving generation is running.
type conflictError struct{ why string }

func (e *conflictError) Error() string { return e.why }

const addressInUse = `address (already )?in use|EADDRINUSE|only one usage of each socket`

var (
	conflictWords = regexp.MustCompile(`(?i)` + addressInUse + `|\block(ed|file)?\b|flock|\.lock\b|` +
		`resource temporarily unavailable|already running|another (instance|process)|file exists`)
	busyPortWords   = regexp.MustCompile(`(?i)` + addressInUse + `|port \d+ is (already )?in use`)
	badAddressWords = regexp.MustCompile(`(?i)missing port|invalid (socket )?addr|unknown port|too many colons|no such host`)
	usageWords      = regexp.MustCompile(`(?im)^\s*(usage\b|(available )?commands:)|(missing|requires?|expected) (a |an )?(sub)?command|--help`)
)

// conflictWith decides whether the instance has exited because rival, the serving generation, is still
// running. It returns nil unless there is evidence, since taking a bug for a conflict would stop the last good
// generation.
func (in *Instance) conflictWith(rival *Instance) *conflictError {
	output := in.output.String()
	if in.FatalError() != "" { // its dump of all goroutines speaks of locks
		return nil
	}
	if words := conflictWords.FindString(in.lastOutput()); words != "" {
		return &conflictError{fmt.Sprintf("the new one said %q", words)}
	}
	switch {
	case rival.HoldsLock() && !strings.Contains(output, "runtime error"):
		return &conflictError{"the old one holds a file lock"}
	case !tooloutput.IsTrace(output) && rival.hasOtherPort():
		return &conflictError{"the old one has a second port"}
	}
	return nil
}

// A heldPortError is a start that failed because watchd listens on a port that the app takes by itself.
type heldPortError struct{ port int }

func (e *heldPortError) Error() string {
	return fmt.Sprintf("the app needs port %d for itself", e.port)
}

// wantsHeldPort returns an error if the app has complained of a port on which watchd listens in its place.
func (in *Instance) wantsHeldPort() error {
	output := in.lastOutput()
	if !busyPortWords.MatchString(output) {
		return nil
	}
	held := in.setup.Ports.Held()
	for _, port := range held {
		if strings.Contains(output, strconv.Itoa(port)) {
			return &heldPortError{port}
		}
	}
	if len(held) > 0 && !regexp.MustCompile(`:\d{2,5}\b`).MatchString(lastLine(output)) { // Python names no port
		return &heldPortError{held[0]}
	}
	return nil
}

func lastLine(output string) string {
	output = strings.TrimSpace(output)
	return output[strings.LastIndexByte(output, '\n')+1:]
}

// A barePortError is a start that failed because the app cannot use a PORT that is only a number.
type barePortError struct{ error }

func (e barePortError) Unwrap() error { return e.error }

// diedOfBarePort reports whether the app's last words are about an address, and quote the number that it was given.
func (in *Instance) diedOfBarePort() bool {
	output := in.lastOutput()
	return in.barePort && badAddressWords.MatchString(output) && (strings.Contains(output, strconv.Itoa(in.port)) || strings.Contains(output, "missing port"))
}

// hintAtArguments tells the user how to pass arguments, if the app has printed its usage.
func (in *Instance) hintAtArguments() {
	if output := in.output.String(); usageWords.MatchString(output) && !tooloutput.IsTrace(output) {
		example := "serve"
		if m := regexp.MustCompile(`(?m)^\s+(serve|server|start|run|web|http)\b`).FindStringSubmatch(output); m != nil {
			example = m[1]
		}
		in.noticeOnce("the app printed its usage and exited. Its arguments go after `--`, as in `watchd -- %s`", example)
	}
}
