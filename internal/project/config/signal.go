package config

import (
	"os"
	"strings"
	"syscall"
)

// signalNames lists what --signal takes.
const signalNames = "TERM, INT, HUP, QUIT, KILL, USR1 or USR2"

// StopSignal returns the signal that asks a process to stop. It is nil if the setting names none.
func (c *Config) StopSignal() os.Signal {
	switch name := strings.TrimPrefix(strings.ToUpper(c.Signal), "SIG"); name {
	case "TERM":
		return syscall.SIGTERM
	case "":
		if c.Signal == "" {
			return syscall.SIGTERM
		}
	case "INT":
		return os.Interrupt
	case "HUP":
		return syscall.SIGHUP
	case "QUIT":
		return syscall.SIGQUIT
	case "KILL":
		return os.Kill
	case "USR1", "USR2":
		return userSignal(name)
	}
	return nil
}
