package smoke

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/report"
)

// reportVersion goes up when a field is removed or changes its meaning.
const reportVersion = 1

// The kinds of failure.
const (
	kindBuild       = "build"
	kindCrash       = "crash"
	kindPath        = "path"
	kindRequest     = "request"
	kindForced      = "forced"
	kindLeaked      = "leaked"
	kindProcess     = "process"
	kindEvents      = "events"
	kindTimeout     = "timeout"
	kindSlow        = "slow"
	kindMemory      = "memory"
	kindInterrupted = "interrupted"
)

// A Report is the outcome of a run. docs/smoke.md describes each field.
type Report struct {
	Version        int             `json:"version"`
	OK             bool            `json:"ok"`
	Engine         string          `json:"engine"`
	Paths          []string        `json:"paths"`
	PlannedCycles  int             `json:"plannedCycles"`
	Cycles         int             `json:"cycles"`
	Requests       int             `json:"requests"`
	FailedRequests int             `json:"failedRequests"`
	Collected      int             `json:"collected"`
	Leaked         int             `json:"leaked"`
	Forced         int             `json:"forced"`
	ReloadMs       Times           `json:"reloadMs"`
	Memory         Memory          `json:"memory"`
	DurationMs     float64         `json:"durationMs"`
	Failures       []Failure       `json:"failures"`
	Warnings       []string        `json:"warnings"`
	PerCycle       []Cycle         `json:"perCycle"`
	Services       []ServiceResult `json:"services,omitzero"`

	output string
}

// Times sum up the reloads, in milliseconds.
type Times struct {
	Median float64 `json:"median"`
	P95    float64 `json:"p95"`
	Max    float64 `json:"max"`
}

// Memory is measured before the first cycle and after the last.
type Memory struct {
	StartBytes  int64 `json:"startBytes"`
	EndBytes    int64 `json:"endBytes"`
	GrowthBytes int64 `json:"growthBytes"`
}

// A Cycle is one reload, up to the collection of the generation that it replaced.
type Cycle struct {
	Number     int     `json:"cycle"`
	Generation int     `json:"generation"`
	ReloadMs   float64 `json:"reloadMs"`
	DurationMs float64 `json:"durationMs"`
	Requests   int     `json:"requests"`
}

// A Failure is one reason why a run is not OK. Cycle 0 is the start.
type Failure struct {
	Kind       string          `json:"kind"`
	Cycle      int             `json:"cycle"`
	Service    string          `json:"service,omitzero"`
	Generation int             `json:"generation,omitzero"`
	Message    string          `json:"message"`
	Detail     string          `json:"detail,omitzero"`
	Holders    []report.Holder `json:"holders,omitzero"`
	Errors     []report.Error  `json:"errors,omitzero"`
}

// Headline returns the name of the cycle and the first line of the message.
func (f Failure) Headline() string {
	line, _, _ := strings.Cut(f.Message, "\n")
	return cycleName(f.Cycle) + ": " + line
}

// Evidence returns the indented lines that go under the headline, if there are any.
func (f Failure) Evidence(style terminal.Style) string {
	var b strings.Builder
	for i, e := range f.Errors[:min(len(f.Errors), maxListed)] {
		text := "  " + style.Error(e)
		if i == 0 { // its first line is in the headline
			_, text, _ = strings.Cut(text, "\n")
		}
		b.WriteString(text)
	}
	for line := range strings.Lines(f.Detail) {
		b.WriteString("    " + style.Dim(strings.TrimRight(line, "\r\n")) + "\n")
	}
	return b.String()
}

func cycleName(number int) string {
	if number == 0 {
		return "start"
	}
	return "cycle " + strconv.Itoa(number)
}

// LastOutput returns the last lines that the app and its tools have printed, without consecutive repeats.
func (r *Report) LastOutput(lines int) []string {
	all := slices.Compact(strings.FieldsFunc(r.output, func(c rune) bool { return c == '\n' || c == '\r' }))
	return all[max(0, len(all)-lines):]
}

// JSON returns the content of the report's file.
func (r *Report) JSON() ([]byte, error) {
	data, err := json.MarshalIndent(r, "", "  ")
	return append(data, '\n'), err
}

// summarize computes the percentiles of the reload times, by the nearest-rank method.
func summarize(cycles []Cycle) Times {
	if len(cycles) == 0 {
		return Times{}
	}
	var times []float64
	for _, c := range cycles {
		times = append(times, c.ReloadMs)
	}
	slices.Sort(times)
	rank := func(share float64) float64 { return times[int(math.Ceil(share*float64(len(times))))-1] }
	return Times{Median: rank(0.5), P95: rank(0.95), Max: rank(1)}
}
