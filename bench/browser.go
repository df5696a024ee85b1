//go:build linux

package main

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"time"

	"github.com/chromedp/chromedp"
)

// inBrowser times edits from the save until Chromium shows them, for each tool in turn. await returns when the page has the word.
func (b *bench) inBrowser(title string, a app, await func(tab context.Context, word string), tools ...tool) {
	heading(title, "tool", "median", "95th percentile", "watchd's share")
	// It sees only the benchmark's own pages, and has no sandbox in a container.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(must(exec.LookPath("chromium"))), chromedp.NoSandbox, chromedp.DisableGPU)
	browser, stop := chromedp.NewExecAllocator(context.Background(), options...)
	defer stop()
	var first time.Duration
	for _, t := range b.chosen(tools...) {
		b.with(t, a, func(s *server) {
			tab, closeTab := chromedp.NewContext(browser)
			defer closeTab()
			tab, cancel := context.WithTimeout(tab, reloadTimeout)
			defer cancel()
			check(chromedp.Do(tab, chromedp.Navigate(s.url)))
			time.Sleep(3 * time.Second)
			var all times
			for range warmUp + b.edits {
				time.Sleep(a.pause)
				began := time.Now()
				await(tab, s.save())
				all = append(all, time.Since(began))
			}
			all = all[warmUp:]
			first = cmp.Or(first, all.median())
			row(t.name, all.median(), all.percentile(95), ratio(first, all.median()))
		})
	}
}

// call runs one of the functions in testdata in the page, and waits for its promise. It fails if the page reloads meanwhile.
func call(tab context.Context, function, word string) error {
	source := must(testdata.ReadFile("testdata/" + function + ".js"))
	return chromedp.Do(tab, chromedp.Evaluate[chromedp.Void](fmt.Sprintf("%s;%s(%q)", source, function, word), chromedp.EvalAwaitPromise))
}

func (b *bench) css() {
	b.inBrowser("A stylesheet, from the save to the page", app{base: "site", edited: "site.css", pause: 300 * time.Millisecond},
		func(tab context.Context, word string) { check(call(tab, "applied", word)) }, b.watchd(), b.vite())
}

func (b *bench) component() {
	b.inBrowser("A React component under Vite, from the save to the page", app{base: "react", edited: "src/App.jsx", pause: 500 * time.Millisecond},
		func(tab context.Context, word string) { check(call(tab, "shown", word)) }, b.watchd(), b.vite())
}

func (b *bench) templ() {
	a := app{base: "templ", edited: "page.templ", pause: time.Second, more: func(dir string) {
		write(dir, "go.mod", "module app\n\ngo 1.26.0\n\ntool "+templCommand+"\n\nrequire github.com/a-h/templ "+templVersion+"\n")
		output(dir, nil, "go", "mod", "tidy")
	}}
	b.inBrowser("Text in a .templ file, from the save to the page", a, func(tab context.Context, word string) {
		for call(tab, "shown", word) != nil { // each tool reloads the page, and the next one is asked
			check(tab.Err())
		}
	}, b.watchd(), b.templProxy())
}
