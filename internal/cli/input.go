package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
)

// endings are the signals that ask watchd to end.
func endings() []os.Signal {
	all := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		all = append(all, syscall.SIGHUP)
	}
	return all
}

// stopSignals delivers those signals until stop is called.
func stopSignals() (signals <-chan os.Signal, stop func()) {
	c := make(chan os.Signal, 2)
	signal.Notify(c, endings()...)
	return c, func() { signal.Stop(c) }
}

// untilStopped is a context that the first of them ends.
func untilStopped() (context.Context, context.CancelFunc) {
	return signal.NotifyContext(context.Background(), endings()...)
}

// obeyKeys adds c, h and q to a command's own keys, and returns when watchd is to end.
func obeyKeys(out output, keys <-chan byte, signals <-chan os.Signal, help string, own map[byte]func()) {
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
