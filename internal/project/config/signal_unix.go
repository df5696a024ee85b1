//go:build unix

package config

import (
	"os"

	"golang.org/x/sys/unix"
)

func userSignal(name string) os.Signal { return unix.SignalNum("SIG" + name) }
