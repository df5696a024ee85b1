package child

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/watchd-dev/watchd/internal/js/esm"
	"github.com/watchd-dev/watchd/loadctx/internal/inproc"
	"github.com/watchd-dev/watchd/loadctx/internal/wire"
)

const (
	// roleVariable is the environment variable that tells the executable to run scripts for its host.
	roleVariable = "WATCHD_LOADCTX_CHILD"
	// startTimeout is how long such a child may take to greet.
	startTimeout = 30 * time.Second
)

var errNoServe = errors.New("the program must call loadctx.ServeChild first thing in main")

// Settings are what a child needs to start its runtime.
type Settings struct {
	Env   map[string]string
	Stuck time.Duration
}

// StartScripts runs this executable again, with no arguments and an empty environment.
func StartScripts(settings Settings, opts Options) (*Child, error) {
	if os.Getenv(roleVariable) != "" { // or each child would start another
		return nil, errNoServe
	}
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	gob.Register(&esm.Program{})
	ctx, cancel := context.WithTimeoutCause(context.Background(), startTimeout, errNoServe)
	defer cancel()
	cmd := exec.Command(self)
	cmd.Env = []string{roleVariable + "=1"}
	c, err := start(ctx, cmd, opts, settings)
	if errors.Is(err, wire.ErrNoGreeting) {
		return nil, fmt.Errorf("start %s: %w", opts.Name, errNoServe)
	}
	return c, err
}

// ServeScripts reports whether this process is such a child. If it is, ServeScripts first answers the host's
// requests until the connection closes.
func ServeScripts() bool {
	if os.Getenv(roleVariable) == "" {
		return false
	}
	gob.Register(&esm.Program{})
	var settings Settings
	if conn := wire.Dial(); conn != nil && conn.Receive(&settings) == nil {
		go conn.Serve(packing{inproc.New(conn, inproc.Options{Env: settings.Env, Stuck: settings.Stuck})})
		<-conn.Closed() // a script that is stuck is not waited for
	}
	return true
}

// packing gives a runtime's errors the form that crosses a pipe.
type packing struct{ runtime *inproc.Runtime }

func (p packing) Do(ctx context.Context, req wire.Request) (wire.Datum, error) {
	d, err := p.runtime.Do(ctx, req)
	if err != nil {
		return d, inproc.Pack(err)
	}
	return d, nil
}
