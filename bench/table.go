//go:build linux

package main

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// heading begins a table in Markdown.
func heading(title string, columns ...any) {
	fmt.Printf("\n### %s\n\n", title)
	row(columns...)
	fmt.Println(strings.Repeat("|---", len(columns)) + "|")
}

func row(cells ...any) {
	for _, cell := range cells {
		if d, ok := cell.(time.Duration); ok {
			cell = milliseconds(d)
		}
		fmt.Print("| ", cell, " ")
	}
	fmt.Println("|")
}

func milliseconds(d time.Duration) string {
	ms := float64(d) / float64(time.Millisecond)
	if ms >= 999 {
		return fmt.Sprintf("%.0f ms", ms)
	}
	return fmt.Sprintf("%.3g ms", ms)
}

func ratio[T time.Duration | float64](a, b T) string {
	return fmt.Sprintf("%.2f×", float64(a)/float64(b))
}

type times []time.Duration

// percentile uses the nearest-rank method.
func (t times) percentile(p int) time.Duration {
	return slices.Sorted(slices.Values(t))[(len(t)*p+99)/100-1]
}

func (t times) median() time.Duration { return t.percentile(50) }
