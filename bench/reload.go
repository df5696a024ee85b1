//go:build linux

package main

import (
	"cmp"
	"fmt"
	"time"
)

const (
	// warmUp is how many reloads come before those that are timed, for every tool.
	warmUp = 2
	// loadedReloads is how many reloads the lost requests are counted over.
	loadedReloads = 6
)

// compare runs the tools in turn, and returns the median of the first.
func (b *bench) compare(title string, a app, tools ...tool) (first time.Duration) {
	columns := []any{"tool", "median", "95th percentile", "watchd's share", "requests lost", "memory"}
	if a.isGo() {
		title, columns = title+", "+b.goVersion, append(columns, "builds")
	}
	heading(title, columns...)
	for _, t := range b.chosen(tools...) {
		b.with(t, a, func(s *server) {
			all := s.reloads(warmUp + b.edits)[warmUp:]
			memory := s.resident()
			lost, sent := s.underLoad(4, 5*time.Millisecond, func() { s.reloads(loadedReloads) })
			first = cmp.Or(first, all.median())
			cells := []any{t.name, all.median(), all.percentile(95), ratio(first, all.median()), fmt.Sprintf("%d of %d", lost, sent), memory}
			if a.isGo() {
				cells = append(cells, tally(s.builds()[warmUp:warmUp+b.edits]))
			}
			row(cells...)
		})
	}
	return first
}

func (b *bench) script() {
	b.compare("Hono and zod, one-line edit", hono(0), b.watchd(), b.vite(), b.bun())
}

func (b *bench) modules() {
	some := b.compare("Hono and zod with 500 modules", hono(500), b.watchd(), b.vite(), b.bun())
	many := b.compare("Hono and zod with 5,000 modules", hono(5000), b.watchd(), b.vite(), b.bun())
	fmt.Printf("\nTen times the modules take %s the time.\n", ratio(many, some))
}

// nodeModules times the node engine by the size of the app, in both module formats. The pause grows with the
// app, since the spare compiles its modules during that time.
func (b *bench) nodeModules() {
	heading("Hono and zod on the node engine", "format", "modules", "pause", "median", "95th percentile", "against the small app")
	for _, format := range []string{"module", "commonjs"} {
		var small time.Duration
		for _, modules := range []int{0, 500, 5000} {
			a := hono(modules)
			addModules := a.more
			a.pause = time.Second + time.Duration(modules)*time.Millisecond
			a.more = func(dir string) {
				addModules(dir)
				write(dir, "package.json", fmt.Sprintf(`{"private": true, "type": %q}`, format))
			}
			b.with(b.watchd("--engine", "node"), a, func(s *server) {
				all := s.reloads(warmUp + b.edits)[warmUp:]
				small = cmp.Or(small, all.median())
				row(format, modules, a.pause, all.median(), all.percentile(95), ratio(all.median(), small))
			})
		}
	}
}

// quick times saves in quick succession. It leaves the peers out, because they drop or merge such saves.
func (b *bench) quick() {
	heading("Hono and zod, by the pause between saves", "pause", "median", "95th percentile")
	b.with(b.watchd(), hono(0), func(s *server) {
		for _, s.pause = range []time.Duration{300 * time.Millisecond, 100 * time.Millisecond, 20 * time.Millisecond, 0} {
			all := s.reloads(warmUp + b.edits)[warmUp:]
			row(s.pause, all.median(), all.percentile(95))
		}
	})
}

func (b *bench) goCode() {
	b.compare("Go with chi, a line added to the code", chi(0, "word/word.go"), b.goTools(b.watchd("--direct-build=false"), b.tunedAir(), b.air())...)
}

func (b *bench) goPackages() {
	b.compare("Go with 100 packages, a line added in a leaf", chi(100, "word/word.go"), b.goTools(b.watchd("--direct-build=false"), b.tunedAir())...)
}

func (b *bench) goTemplate() {
	b.compare("Go with chi, a line added to a template", chi(0, "templates/page.html"), b.watchd(), b.tunedAir())
}

func (b *bench) express() {
	b.compare("Express in TypeScript", app{base: "express", edited: "src/word.ts", pause: time.Second}, b.watchd(), b.tsx())
}

// startUp times each tool's start. It keeps the tool's directory between starts, with whatever the tool has
// cached there.
func (b *bench) startUp() {
	heading("Hono and zod, start to first response", "tool", "median", "95th percentile", "watchd's share")
	var first time.Duration
	for _, t := range b.chosen(b.watchd(), b.vite(), b.bun()) {
		var all times
		a := hono(0)
		dir := b.layOut(a)
		for range warmUp + b.edits {
			b.in(dir, t, a, func(s *server) { all = append(all, s.startUp) })
		}
		all = all[warmUp:]
		first = cmp.Or(first, all.median())
		row(t.name, all.median(), all.percentile(95), ratio(first, all.median()))
	}
}

func (b *bench) memory() {
	heading("Hono and zod, memory", "tool", "at the start", "after 200 reloads")
	for _, t := range b.chosen(b.watchd(), b.vite(), b.bun()) {
		b.with(t, hono(0), func(s *server) {
			time.Sleep(time.Second)
			before := s.resident()
			s.pause = 150 * time.Millisecond
			s.reloads(200)
			time.Sleep(time.Second)
			row(t.name, before, s.resident())
		})
	}
}
