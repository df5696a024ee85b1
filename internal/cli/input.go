package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
)

// shutdownSignals returns the signals that ask watchd to end.
func shutdownSignals() []os.Signal {
	all := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT}
	if !signal.Ignored(syscall.SIGHUP) { // nohup ignores it
		all = append(all, syscall.SIGHUP)
	}
	return all
}

// stopSignals delivers the shutdown signals until stop is called.
func stopSignals() (signals <-chan os.Signal, stop func()) {
	c := make(chan os.Signal, 2)
	signal.Notify(c, shutdownSignals()...)
	return c, func() { signal.Stop(c) }
}

// untilStopped returns a context that is cancelled by the first shutdown signal.
func untilStopped() (context.Context, context.CancelFunc) {
	return signal.NotifyContext(context.Background(), shutdownSignals()...)
}

// handleKeys handles the keys c, h and q as well as a command's own keys. It returns when q or a signal asks
// watchd to end.
func handleKeys(out output, keys <-chan byte, signals <-chan os.Signal, help string, own map[byte]func()) {
	const ctrlR = 0x12
	for {
		select {
		case <-signals:
			return
		case key := <-keys:
			switch key {
			case 'q':
				return
			case 'c':
				out.Clear()
			case 'h', '?':
				out.Line(terminal.Quiet, out.Dim("·"), help)
			case ctrlR:
				own['r']()
			default:
				if act := own[key]; act != nil {
					act()
				}
			}
		}
	}
}
