// Package jserror turns what a script throws into a Go error that refers to
// nothing in the script's runtime, so keeping the error never pins a context.
package jserror

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/grafana/sobek"
)

// Builtin starts the file name of every script that watchd itself supplies.
// Frames in such files are left out of stacks.
const Builtin = "watchd:"

// maxFrames keeps the stack of an endless recursion readable.
const maxFrames = 20

// A Frame is one call in a stack, in terms of the original source.
type Frame struct {
	Func         string
	File         string
	Line, Column int // both from 1
}

func (f Frame) String() string {
	place := fmt.Sprintf("%s:%d:%d", f.File, f.Line, f.Column)
	if f.Func == "" {
		return place
	}
	return f.Func + " (" + place + ")"
}

// An Error is a thrown value, or the reason why a script was stopped.
type Error struct {
	Name    string // "TypeError"; empty if the value was not an Error
	Message string
	Frames  []Frame // innermost first
	Code    string
	// Cause is the Go error that the value was made from, or else an [*Error] for its cause property, or nil.
	Cause error
}

func (e *Error) Unwrap() error { return e.Cause }

// Summary is the error without its place.
func (e *Error) Summary() string {
	if e.Name == "" || e.Message == "" {
		return e.Name + e.Message
	}
	return e.Name + ": " + e.Message
}

func (e *Error) Error() string {
	if f, ok := Origin(e.Frames); ok {
		return fmt.Sprintf("%s (%s:%d:%d)", e.Summary(), f.File, f.Line, f.Column)
	}
	return e.Summary()
}

// Stack lists the frames, one indented line each.
func (e *Error) Stack() string {
	lines := make([]string, len(e.Frames))
	for i, f := range e.Frames {
		lines[i] = "    at " + f.String()
	}
	return strings.Join(lines, "\n")
}

// Origin picks the frame that a person would look at first: the innermost one
// outside node_modules, or else the innermost.
func Origin(frames []Frame) (Frame, bool) {
	for _, f := range frames {
		if !strings.Contains(f.File, "node_modules/") {
			return f, true
		}
	}
	if len(frames) == 0 {
		return Frame{}, false
	}
	return frames[0], true
}

// Caller is the file and line that called the running Go function.
func Caller(rt *sobek.Runtime) string {
	f, ok := Origin(frames(rt.CaptureCallStack(0, nil)))
	if !ok {
		return ""
	}
	return f.File + ":" + strconv.Itoa(f.Line)
}

// Running is the file and line of the script's code that is running, be it a package's.
func Running(rt *sobek.Runtime) string {
	all := frames(rt.CaptureCallStack(3, nil)) // there may be a Go function or two on top
	if len(all) == 0 {
		return ""
	}
	return all[0].File + ":" + strconv.Itoa(all[0].Line)
}

// From converts an error that sobek returned into an [*Error], which does not refer to the
// runtime. Other errors pass through. It must be called on the runtime's own goroutine.
func From(rt *sobek.Runtime, err error) error {
	if e, ok := errors.AsType[*sobek.StackOverflowError](err); ok {
		return &Error{Name: "RangeError", Message: "Maximum call stack size exceeded", Frames: frames(e.Stack())}
	}
	if e, ok := errors.AsType[*sobek.InterruptedError](err); ok {
		return &Error{Message: fmt.Sprint(e.Value()), Frames: frames(e.Stack())}
	}
	if e, ok := errors.AsType[*sobek.Exception](err); ok {
		thrown := FromValue(rt, e.Value())
		if len(thrown.Frames) == 0 {
			thrown.Frames = frames(e.Stack())
		}
		return thrown
	}
	return err
}

// FromValue describes a thrown value or the reason of a rejection.
// It must be called on the runtime's own goroutine.
func FromValue(rt *sobek.Runtime, v sobek.Value) *Error { return describe(rt, v, maxCauses) }

func describe(rt *sobek.Runtime, v sobek.Value, causes int) *Error {
	e := &Error{Message: "a value that cannot be printed was thrown"}
	_ = rt.Try(func() { // getters and toString are the script's, and may throw
		obj, ok := v.(*sobek.Object)
		if !ok {
			e.Message = fmt.Sprint(v)
			return
		}
		message := obj.Get("message")
		if message == nil {
			e.Message = obj.String()
			if text, err := obj.MarshalJSON(); err == nil && obj.ClassName() == "Object" {
				e.Message = string(text)
			}
			readDetails(rt, obj, e, causes)
			return
		}
		e.Message = explainGap(message.String())
		if name := obj.Get("name"); name != nil {
			e.Name = name.String()
		}
		if stack := obj.Get("stack"); stack != nil {
			e.Frames = ParseStack(stack.String())
		}
		readDetails(rt, obj, e, causes)
	})
	return e
}

var stackLine = regexp.MustCompile(`(?m)^\tat (?:(.*?) \()?(.+):(\d+):(\d+)\(\d+\)\)?$`)

// ParseStack reads the frames in the stack property of an Error.
func ParseStack(stack string) []Frame {
	var all []Frame
	for _, m := range stackLine.FindAllStringSubmatch(stack, -1) {
		line, _ := strconv.Atoi(m[3])
		column, _ := strconv.Atoi(m[4])
		all = appendFrame(all, m[1], m[2], line, column)
	}
	return all
}

func frames(stack []sobek.StackFrame) []Frame {
	var all []Frame
	for i := 0; i < min(len(stack), 10*maxFrames) && len(all) < maxFrames; i++ {
		at := stack[i].Position()
		all = appendFrame(all, stack[i].FuncName(), at.Filename, at.Line, at.Column)
	}
	return all
}

// appendFrame adds a frame as sobek reports it after source mapping: the file
// is URL-escaped and the column counts from 0.
func appendFrame(all []Frame, function, file string, line, column int) []Frame {
	if file == "" || strings.HasPrefix(file, Builtin) || len(all) == maxFrames {
		return all
	}
	if plain, err := url.PathUnescape(file); err == nil {
		file = plain
	}
	if function == "<anonymous>" || strings.HasPrefix(function, Builtin) {
		function = ""
	}
	f := Frame{Func: function, File: file, Line: line, Column: column + 1}
	if len(all) > 0 && all[len(all)-1] == f { // a recursion
		return all
	}
	return append(all, f)
}
