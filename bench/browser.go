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

// css fails if a page reloads, since the function that it waits with is then gone.
func (b *bench) css() {
	heading("A stylesheet, from the save to the page", "tool", "median", "95th percentile", "watchd's share")
	// It sees only the benchmark's own pages, and has no sandbox in a container.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(must(exec.LookPath("chromium"))), chromedp.NoSandbox, chromedp.DisableGPU)
	browser, stop := chromedp.NewExecAllocator(context.Background(), options...)
	defer stop()
	var first time.Duration
	for _, t := range b.chosen(b.watchd(), b.vite()) {
		b.with(t, app{base: "site", edited: "site.css"}, func(s *server) {
			tab, closeTab := chromedp.NewContext(browser)
			defer closeTab()
			tab, cancel := context.WithTimeout(tab, patience)
			defer cancel()
			check(chromedp.Do(tab, chromedp.Navigate(s.url), chromedp.Evaluate[chromedp.Void](string(must(testdata.ReadFile("testdata/applied.js"))))))
			time.Sleep(time.Second)
			var all times
			for range warmUp + b.edits {
				time.Sleep(300 * time.Millisecond)
				began := time.Now()
				check(chromedp.Do(tab, chromedp.Evaluate[chromedp.Void](fmt.Sprintf("applied(%q)", s.save()), chromedp.EvalAwaitPromise)))
				all = append(all, time.Since(began))
			}
			all = all[warmUp:]
			first = cmp.Or(first, all.median())
			row(t.name, all.median(), all.percentile(95), ratio(first, all.median()))
		})
	}
}
