//go:build linux

package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"time"
)

// proxy times a request with and without watchd. It alternates between the two servers, so that both meet the
// same noise.
func (b *bench) proxy() {
	heading("A request to a Go app", "way", "median", "95th percentile")
	a := chi(0, "word/word.go")
	dir := b.layOut(a)
	binary := filepath.Join(b.work, "direct")
	output(dir, nil, "go", "build", "-o", binary, ".")
	b.in(dir, tool{"directly", []string{binary}}, a, func(direct *server) {
		b.in(dir, b.watchd(), a, func(through *server) {
			time.Sleep(3 * time.Second) // lets watchd finish its work in the background
			all := map[*server]times{}
			for range 20 {
				for _, s := range []*server{direct, through} {
					for range 500 {
						began := time.Now()
						must(s.get("/"))
						all[s] = append(all[s], time.Since(began))
					}
				}
			}
			row("directly", all[direct].median(), all[direct].percentile(95))
			row("through watchd", all[through].median(), all[through].percentile(95))
			row("added", all[through].median()-all[direct].median(), all[through].percentile(95)-all[direct].percentile(95))
		})
	})
}

func (b *bench) throughput() {
	heading("Hono and zod, 16 clients", "tool", "requests a second", "lost")
	const span = 5 * time.Second
	for _, t := range b.chosen(b.watchd(), b.watchd("--engine=node"), b.vite(), b.bun()) {
		b.with(t, hono(0), func(s *server) {
			s.underLoad(16, 0, func() { time.Sleep(span / 2) })
			lost, sent := s.underLoad(16, 0, func() { time.Sleep(span) })
			row(t.name, fmt.Sprintf("%.0f", float64(sent-lost)/span.Seconds()), lost)
		})
	}
}

func (b *bench) stream() {
	heading("1 GiB through a script handler and back", "time", "peak memory before", "peak memory after")
	b.with(b.watchd(), hono(0), func(s *server) {
		zero := must(os.Open("/dev/zero"))
		defer zero.Close()
		before, began := s.mebibytes("VmHWM"), time.Now()
		res := must(s.client.Post(s.url+"/echo", "application/octet-stream", io.LimitReader(zero, 1<<30)))
		defer res.Body.Close()
		if n := must(io.Copy(io.Discard, res.Body)); n != 1<<30 || res.StatusCode != http.StatusOK {
			check(fmt.Errorf("%s, with %d bytes", res.Status, n))
		}
		row(time.Since(began), fmt.Sprintf("%.0f MiB", before), fmt.Sprintf("%.0f MiB", s.mebibytes("VmHWM")))
	})
}
