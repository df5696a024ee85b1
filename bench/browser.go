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

// css times a stylesheet's swap in the browser. It fails if the page reloads, since that removes the function
// that it waits with.
func (b *bench) css() {
	heading("A stylesheet, from the save to the page", "tool", "median", "95th percentile", "watchd's share")
	// Chromium runs without its sandbox, which is unavailable in a container. It loads only the benchmark's
	// own pages.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(must(exec.LookPath("chromium"))), chromedp.NoSandbox, chromedp.DisableGPU)
	browser, stop := chromedp.NewExecAllocator(context.Background(), options...)
	defer stop()
	var first time.Duration
	for _, t := range b.chosen(b.watchd(), b.vite()) {
		b.with(t, app{base: "site", edited: "site.css"}, func(s *server) {
			tab, closeTab := chromedp.NewContext(browser)
			defer closeTab()
			tab, cancel := context.WithTimeout(tab, reloadTimeout)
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
