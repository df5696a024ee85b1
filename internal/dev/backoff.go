package dev

import "time"

const (
	firstRetry = 500 * time.Millisecond
	lastRetry  = 30 * time.Second
	// steadyAfter is how long a command must have run for its next crash to count as a first one.
	steadyAfter = 10 * time.Second
)

// A backoff doubles the pause before each new start of a command that keeps crashing.
type backoff struct{ pause time.Duration }

// next returns the pause after a crash, given how long the command had run.
func (b *backoff) next(ranFor time.Duration) time.Duration {
	if ranFor >= steadyAfter {
		b.pause = 0
	}
	b.pause = min(max(2*b.pause, firstRetry), lastRetry)
	return b.pause
}
