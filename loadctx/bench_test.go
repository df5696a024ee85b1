package loadctx_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/watchd-dev/watchd/loadctx"
)

// cycle has new content each time, so that no cache can answer.
func cycle(b *testing.B, h *loadctx.Host, i int) {
	c := must(h.New("snippet", loadctx.Options{}))
	m := must(c.Load(b.Context(), loadctx.Bytes("add.ts", fmt.Appendf(nil, "export const add = (n: number) => n + %d", i))))
	if got := must(loadctx.Call[int](b.Context(), m, "add", 1)); got != i+1 {
		b.Fatalf("add(1) = %d in cycle %d", got, i)
	}
	_ = c.Unload()
	if err := c.WaitUnloaded(b.Context()); err != nil {
		b.Fatal(err)
	}
}

func BenchmarkCreateLoadCallUnload(b *testing.B) {
	h := loadctx.NewHost(loadctx.HostOptions{})
	defer h.Close()
	for i := 0; b.Loop(); i++ {
		cycle(b, h, i)
	}
}

func BenchmarkHeapAfter10000Cycles(b *testing.B) {
	for b.Loop() {
		h := loadctx.NewHost(loadctx.HostOptions{})
		heap := map[int]float64{}
		for i := 1; i <= 10_000; i++ {
			cycle(b, h, i)
			if i != 1000 && i != 10_000 {
				continue
			}
			for _, l := range h.All() {
				_ = l.WaitCollected(b.Context())
			}
			var stats runtime.MemStats
			for range 3 { // cleanups and pools take a cycle each
				runtime.GC()
			}
			runtime.ReadMemStats(&stats)
			heap[i] = float64(stats.HeapAlloc)
		}
		b.ReportMetric(heap[1000]/1024, "KiB-at-1000")
		b.ReportMetric(heap[10_000]/heap[1000], "heap-ratio")
		b.ReportMetric(float64(h.Counters().Collected), "collected")
		_ = h.Close()
	}
}

func BenchmarkSynchronousHostFunction(b *testing.B) {
	h := loadctx.NewHost(loadctx.HostOptions{})
	defer h.Close()
	c := must(h.New("calls", host(map[string]any{"next": func(n int) int { return n + 1 }})))
	m := must(c.Load(b.Context(), loadctx.Bytes("a.ts", []byte(`import { next } from "host"; export const count = (to) => { for (let n = 0; n < to; n = next(n)); }`))))
	b.ResetTimer()
	must(loadctx.Call[any](b.Context(), m, "count", b.N))
}
