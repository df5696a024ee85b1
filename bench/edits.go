//go:build linux

package main

import (
	"cmp"
	"fmt"
	"time"
)

// againstAir times one kind of edit under watchd and under tuned air. The first edit is not part of the median,
// and has a column of its own because a tool may have more to do for it.
func (b *bench) againstAir(title string, a app) {
	heading(title+", "+b.goVersion, "tool", "median", "95th percentile", "watchd's share", "builds", "first edit")
	var first time.Duration
	for _, t := range b.chosen(b.goTools(b.tunedAir())...) {
		b.with(t, a, func(s *server) {
			all := s.reloads(warmUp + b.edits)
			timed, builds := all[warmUp:], s.builds()
			first = cmp.Or(first, timed.median())
			firstEdit := milliseconds(all[0])
			if builds[0] != "" {
				firstEdit += fmt.Sprintf(" (%s)", builds[0])
			}
			row(t.name, timed.median(), timed.percentile(95), ratio(first, timed.median()), tally(builds[warmUp:]), firstEdit)
		})
	}
}

func (b *bench) editHandler() {
	b.againstAir("The shop, a line added to a handler", shop("handlers/pages.go"))
}

func (b *bench) editStore() {
	b.againstAir("The shop, a line added two imports below the handlers", shop("store/products.go"))
}

func (b *bench) editTemplate() {
	b.againstAir("The shop, a line added to an embedded template", shop("handlers/templates/home.html"))
}

func (b *bench) editChi() {
	a, pace := chi(0, "word/word.go"), shop("")
	a.pause, a.poll = pace.pause, pace.poll
	b.againstAir("Go with chi, a line added", a)
}

func (b *bench) editField() {
	b.againstAir("The shop, a field added to a model", shop("store/models.go"))
}
