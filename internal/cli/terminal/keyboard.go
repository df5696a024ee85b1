package terminal

import (
	"io"
	"os"
	"sync"
)

// A Keyboard passes what the user types to one program at a time. The program's own pseudo-terminal
// echoes and edits the line, so the real one is set to do neither. Ctrl-C stays a signal for watchd.
type Keyboard struct {
	*os.File

	mu      sync.Mutex
	to      io.Writer
	reading sync.Once
}

// NewKeyboard returns nil unless in is a terminal that this process may use. Call restore before exiting.
func NewKeyboard(in io.Reader) (k *Keyboard, restore func()) {
	if !IsKeyboard(in) {
		return nil, func() {}
	}
	restore, err := readByKey(in.(*os.File))
	if err != nil {
		return nil, func() {}
	}
	return &Keyboard{File: in.(*os.File)}, restore
}

// SendTo names who gets the keys from now on. What is typed before the first call waits for it.
func (k *Keyboard) SendTo(w io.Writer) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.to = w
	k.reading.Do(func() {
		go readTyped(k.File, func(typed []byte) {
			k.mu.Lock()
			to := k.to
			k.mu.Unlock()
			_, _ = to.Write(typed) // the program may have ended
		})
	})
}

// readTyped calls use with each piece of input. A read from a terminal cannot be cancelled, so it ends with the process.
func readTyped(f *os.File, use func(typed []byte)) {
	var buffer [1024]byte
	for {
		n, err := f.Read(buffer[:])
		if err != nil && !awaitForeground(f, err) {
			return
		}
		use(buffer[:n])
	}
}
