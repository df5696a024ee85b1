//go:build unix

package watchdtest

import "os"

func sendSignal(p *os.Process, signal os.Signal) error { return p.Signal(signal) }
