package smoke

import (
	"encoding/xml"
	"fmt"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
)

// junitOutputLines is how much of the app's output a failed suite carries.
const junitOutputLines = 100

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Skipped  int         `xml:"skipped,attr"`
	Time     string      `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
	Output   string      `xml:"system-out,omitempty"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Time    string        `xml:"time,attr"`
	Failure *junitFailure `xml:"failure"`
	Skipped *struct{}     `xml:"skipped"`
}

type junitFailure struct {
	Type    string `xml:"type,attr"`
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit returns the report as JUnit XML, with a test case for the start and for each planned cycle. CI systems
// print such files, so control characters are escaped as they are for a terminal.
func (r *Report) JUnit() ([]byte, error) {
	suite := junitSuite{Name: "watchd smoke", Tests: r.PlannedCycles + 1, Time: seconds(r.DurationMs)}
	for n := range r.PlannedCycles + 1 {
		c := junitCase{Name: cycleName(n), Class: "smoke." + r.Engine, Time: seconds(0), Failure: r.junitFailure(n)}
		if n > 0 && n <= len(r.PerCycle) {
			c.Time = seconds(r.PerCycle[n-1].DurationMs)
		}
		if c.Failure != nil {
			suite.Failures++
		} else if n > r.Cycles {
			c.Skipped = &struct{}{}
			suite.Skipped++
		}
		suite.Cases = append(suite.Cases, c)
	}
	if !r.OK {
		for _, line := range r.LastOutput(junitOutputLines) {
			suite.Output += terminal.Plain(line) + "\n"
		}
	}
	data, err := xml.MarshalIndent(struct {
		XMLName  xml.Name   `xml:"testsuites"`
		Tests    int        `xml:"tests,attr"`
		Failures int        `xml:"failures,attr"`
		Suite    junitSuite `xml:"testsuite"`
	}{Tests: suite.Tests, Failures: suite.Failures, Suite: suite}, "", "  ")
	return fmt.Appendf(nil, "%s%s\n", xml.Header, data), err
}

// junitFailure joins a cycle's failures, since a test case can have only one.
func (r *Report) junitFailure(cycle int) (joined *junitFailure) {
	for _, f := range r.Failures {
		if f.Cycle != cycle {
			continue
		}
		headline := terminal.Plain(f.Headline())
		if joined == nil {
			joined = &junitFailure{Type: f.Kind, Message: headline}
		}
		joined.Text += headline + "\n" + f.Evidence(terminal.Style{})
	}
	return joined
}

func seconds(ms float64) string { return fmt.Sprintf("%.3f", ms/1000) }
