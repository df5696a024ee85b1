package config

import (
	"os"
	"syscall"
)

// userSignal lets a team share one watchd.toml. On Windows, every signal but KILL is sent as Ctrl-Break.
func userSignal(string) os.Signal { return syscall.SIGTERM }
