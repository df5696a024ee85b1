package wire

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
)

// Version is that of the protocol. A child names its own in its greeting.
const Version = 1

const (
	greeting = "loadctx %d\n"
	// pipesVariable tells a child which of its open files are the pipes. They are not its standard streams, so
	// nothing that it prints can get between the messages.
	pipesVariable = "WATCHD_LOADCTX_PIPES"
)

// ErrNoGreeting is the error for a child that has ended without answering its host.
var ErrNoGreeting = errors.New("the program has not called goplugin.Serve")

// Pipes are the host's ends of the pipes to a child.
type Pipes struct {
	From, To *os.File
	far      [2]*os.File
}

// NewPipes makes pipes, and gives their far ends to a command whose Env is set. Call [Pipes.Started] next.
func NewPipes(cmd *exec.Cmd) (*Pipes, error) {
	childIn, to, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	from, childOut, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, childIn.Close(), to.Close())
	}
	in, out := inherit(cmd, childIn), inherit(cmd, childOut)
	cmd.Env = append(cmd.Env, fmt.Sprintf("%s=%d,%d", pipesVariable, in, out))
	return &Pipes{from, to, [2]*os.File{childIn, childOut}}, nil
}

// Started closes this process's copies of the far ends, once the command has started or has failed to.
func (p *Pipes) Started() { _, _ = p.far[0].Close(), p.far[1].Close() }

// Close closes the host's ends. It can be repeated.
func (p *Pipes) Close() { _, _ = p.To.Close(), p.From.Close() }

// Accept waits for the child's greeting.
func (p *Pipes) Accept() (*Conn, error) {
	from := bufio.NewReader(p.From)
	line, _ := from.ReadString('\n')
	var version int
	if _, err := fmt.Sscanf(line, greeting, &version); err != nil {
		return nil, ErrNoGreeting
	} else if version != Version {
		return nil, fmt.Errorf("it has version %d of loadctx's protocol, and the host has version %d: build both with the same release of watchd", version, Version)
	}
	return NewConn(from, p.To), nil
}

// inherited has the pipes from a host, or nils. They are taken before main and most init functions run, so that no
// process which those start gets them too.
var inherited = takePipes()

func takePipes() (pipes [2]*os.File) {
	var in, out uintptr
	if _, err := fmt.Sscanf(os.Getenv(pipesVariable), "%d,%d", &in, &out); err != nil {
		return pipes
	}
	_ = os.Unsetenv(pipesVariable)
	return [2]*os.File{adopt(in), adopt(out)}
}

// Dial greets the host that has started this process. It returns nil if none has.
func Dial() *Conn {
	from, to := inherited[0], inherited[1]
	if from == nil {
		return nil
	}
	_, _ = fmt.Fprintf(to, greeting, Version) // if the host has gone, the first read says so
	return NewConn(from, to)
}
