//go:build linux

package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"
)

const (
	// patched is the build of a reload for which watchd has patched the executable.
	patched = "patch"
	// unreported stands for the build of a reload whose event names none.
	unreported = "not reported"
	// eventTimeout is how long the event of a reload may come after the first answer of the new code.
	eventTimeout = 2 * time.Second
)

// builds says, for each save so far, how watchd has built the app. If a save has caused several reloads, their
// builds are joined with a plus sign. It returns empty strings for a tool that prints no events.
func (s *server) builds() []string {
	if !slices.Contains(s.command, "--json") {
		return make([]string, len(s.saves))
	}
	all := s.loggedBuilds()
	for giveUp := time.Now().Add(eventTimeout); len(all) > 0 && all[len(all)-1] == "" && time.Now().Before(giveUp); {
		time.Sleep(10 * time.Millisecond)
		all = s.loggedBuilds()
	}
	for i := range all {
		all[i] = cmp.Or(all[i], "no event")
	}
	return all
}

// loggedBuilds assigns each reload event in the log to the last save before it.
func (s *server) loggedBuilds() []string {
	all := make([]string, len(s.saves))
	for line := range bytes.Lines(must(os.ReadFile(s.cache + ".log"))) {
		var event struct {
			Type  string    `json:"type"`
			Time  time.Time `json:"time"`
			Build string    `json:"build"`
		}
		if json.Unmarshal(line, &event) != nil || event.Type != "reload" {
			continue // The log also has other events, and the app's own output.
		}
		earlier, _ := slices.BinarySearchFunc(s.saves, event.Time, time.Time.Compare)
		if earlier == 0 {
			continue // This is the app's first start.
		}
		if all[earlier-1] != "" {
			all[earlier-1] += " + "
		}
		all[earlier-1] += cmp.Or(event.Build, unreported)
	}
	return all
}

// tally counts the builds of each kind, as in "link: 1, patch: 9".
func tally(builds []string) string {
	counts := map[string]int{}
	for _, build := range builds {
		counts[build]++
	}
	delete(counts, "")
	var parts []string
	for _, build := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%s: %d", build, counts[build]))
	}
	return strings.Join(parts, ", ")
}
