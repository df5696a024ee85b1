//go:build linux

package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/watchd-dev/watchd/web"
)

func (b *bench) scale() {
	heading("Watched files", "files", "start", "memory", "reload", "idle share of a core")
	const idle = 10 * time.Second
	for _, files := range []int{0, 5000, 50000} {
		b.with(b.watchd(), withFiles(hono(0), files), func(s *server) {
			all := s.reloads(warmUp + b.edits)[warmUp:]
			time.Sleep(time.Second)
			before := s.cpu()
			time.Sleep(idle)
			row(files, s.startUp, s.resident(), all.median(), fmt.Sprintf("%.1f%%", 100*float64(s.cpu()-before)/float64(idle)))
		})
	}
}

func (b *bench) soak() {
	b.soakOne("Hono and zod", hono(0))
	b.soakOne("Go with chi, template edits", chi(0, "templates/page.html"))
}

func (b *bench) soakOne(title string, a app) {
	heading(title+", saves without a pause under 4 clients", "reloads", "requests lost", "collected", "memory", "live heap", "goroutines", "descriptors", "cache")
	a.pause = 0
	a.addsLines = false // Thousands of added lines would make the page itself the load.
	b.with(b.watchd(), a, func(s *server) {
		var done int
		var lost, sent int64
		for _, upTo := range []int{100, 500, 1000, 5000} {
			moreLost, moreSent := s.underLoad(4, retry, func() { s.reloads(upTo - done) })
			done, lost, sent = upTo, lost+moreLost, sent+moreSent
			status := s.atRest()
			row(done, fmt.Sprintf("%d of %d", lost, sent), fmt.Sprintf("%d of %d", status.Counters.Collected, status.Counters.Loaded-1), s.resident(),
				fmt.Sprintf("%.1f MiB", float64(status.Memory.HeapBytes)/(1<<20)), status.Memory.Goroutines, s.descriptors(), s.cacheSize())
		}
	})
}

// longSession follows watchd's memory while one handler of the shop grows by a line at each save. The median and
// the builds in a row are those of the edits since the row before.
func (b *bench) longSession() {
	a := shop("handlers/pages.go")
	a.pause = 100 * time.Millisecond
	stops := slices.DeleteFunc([]int{1, 50, 100, 250, 500}, func(n int) bool { return n >= b.longEdits })
	stops = append(stops, b.longEdits)
	for _, t := range b.chosen(b.goTools()...) {
		heading(fmt.Sprintf("The shop, memory over %d added lines under %s, %s", b.longEdits, t.name, b.goVersion),
			"edits", "watchd alone", "its peak so far", "with the app", "cache", "median", "builds")
		b.with(t, a, func(s *server) {
			done := 0
			for _, upTo := range stops {
				all := s.reloads(upTo - done)
				time.Sleep(time.Second) // The old generation has to end, and its files have to be removed.
				row(upTo, s.own("VmRSS"), s.own("VmHWM"), s.resident(), s.cacheSize(), all.median(), tally(s.builds()[done:]))
				done = upTo
			}
		})
	}
}

// atRest returns the status once idle connections have closed, and old generations have had time to be
// collected.
func (s *server) atRest() (status web.Status) {
	s.client.CloseIdleConnections()
	time.Sleep(3 * time.Second)
	check(json.Unmarshal([]byte(must(s.get("/_watchd/status"))), &status))
	return status
}
