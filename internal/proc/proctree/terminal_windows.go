package proctree

import (
	"os"
	"os/exec"
)

// HasTerminals reports whether a [Terminal] is a pseudo-terminal on this system.
const HasTerminals = false

func (*Terminal) open(*exec.Cmd) (r, w *os.File, done func(), err error) {
	r, w, err = os.Pipe()
	return r, w, func() {}, err
}
