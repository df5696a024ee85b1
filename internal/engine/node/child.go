package node

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/jsapp"
	"github.com/watchd-dev/watchd/internal/engine/launch"
	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/unload"
	"github.com/watchd-dev/watchd/web"
)

const (
	// prepareTimeout is how long Node.js may take to start and to load packages.
	prepareTimeout = 30 * time.Second
	// startTimeout is how long to wait for the entry to finish running. After that the launcher judges the app
	// by its ports alone, since a background job may await for ever.
	startTimeout = 5 * time.Second
)

// A command goes to the runner, and a message comes from it. runner/protocol.mts defines their forms.
type command struct {
	Op       string                `json:"op"`
	ID       int64                 `json:"id"`
	Packages []compile.NodePackage `json:"packages"`
	Fetch    bool                  `json:"fetch"`
	Update   *compile.NodeUpdate   `json:"update"`
	Link     []string              `json:"link"`
	Data     map[string][]byte     `json:"data"`
	Bindings json.RawMessage       `json:"bindings"`
	Assets   string                `json:"assets"`
	Redirect bool                  `json:"redirect"`
	Signal   string                `json:"signal"`

	ahead *compile.NodeProgram // the program that a "prepare" command has in its Update
}

type message struct {
	Op          string
	ID          int64
	Text, Stack string
	Data        map[string][]byte
}

// A child is one Node.js process, from its time as a spare to its end.
type child struct {
	*launch.Instance
	engine   *Engine
	number   int
	env      map[string]string
	packages []compile.NodePackage // the packages that it loads ahead of the program
	ahead    *compile.NodeProgram  // the program that it has got as a spare, or nil
	secret   string

	program   atomic.Pointer[compile.NodeProgram]
	inherited map[string][]byte

	commands          chan command
	prepared, started chan struct{}
	disconnected      chan struct{}
	lastID            atomic.Int64
	waiting           sync.Map // a channel for each command that has no answer yet
	uses              sync.Map // "fetch", "data", "link", "linked", and the names of hooks and signals
}

var errExited = errors.New("the process has exited")

func startChild(e *Engine, req engine.Request, cmd *exec.Cmd, prepare *command) (*child, error) {
	c := &child{
		engine: e, number: req.Number, env: req.Env, secret: rand.Text(),
		commands: make(chan command, 1), prepared: make(chan struct{}), started: make(chan struct{}), disconnected: make(chan struct{}),
	}
	if prepare != nil {
		c.packages, c.ahead = prepare.Packages, prepare.ahead
		c.commands <- *prepare
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	cmd.Env = []string{fmt.Sprintf(`WATCHD_CONTROL={"port":%d,"secret":%q}`, listener.Addr().(*net.TCPAddr).Port, c.secret)}
	c.Instance, err = e.launcher.Start(req, func(int) *exec.Cmd { return cmd })
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	server := &http.Server{Handler: c.routes(), ReadHeaderTimeout: prepareTimeout}
	go func() { _ = server.Serve(listener) }()
	context.AfterFunc(c.Lifetime.Context(), func() { _ = server.Close() })

	// The "settle" command waits for the waitUntil promises that came too late to get a token.
	err = errors.Join(
		c.OnUnloading(`import.meta.hot.on("unloading")`, c.hook("unloading", "unloading")),
		c.OnFinalRevoke("the app's signal handler", c.emitSignal), // the hooks run from the last to the first
		c.OnFinalRevoke("import.meta.hot.dispose", c.hook("dispose", "dispose")),
		c.OnFinalRevoke("waitUntil", c.hook("settle", "fetch")),
	)
	if err != nil {
		c.Abandon()
		return nil, err
	}
	return c, nil
}

// run returns when the entry has run, the app listens, or the process has ended.
func (c *child) run(ctx context.Context, program *compile.NodeProgram, run command) error {
	c.program.Store(program)
	run.Update = program.UpdateFrom(c.ahead)
	c.inherited = run.Data
	if c.send(ctx, run) == nil {
		c.await(ctx, c.started, startTimeout)
	}
	return ctx.Err()
}

func (c *child) await(ctx context.Context, event <-chan struct{}, timeout time.Duration) bool {
	select {
	case <-event:
		return true
	case <-c.Exited():
	case <-ctx.Done():
	case <-time.After(timeout):
	}
	return false
}

func (c *child) hasExited() bool {
	select {
	case <-c.Exited():
		return true
	default:
		return false
	}
}

func (c *child) has(feature string) bool {
	_, used := c.uses.Load(feature)
	return used
}

func (c *child) send(ctx context.Context, cmd command) error {
	select {
	case c.commands <- cmd:
		return nil
	case <-c.Exited():
		return errExited
	case <-ctx.Done():
		return ctx.Err()
	}
}

// call sends a command, and waits for its answer.
func (c *child) call(ctx context.Context, op string) (message, error) {
	id, answer := c.lastID.Add(1), make(chan message, 1)
	c.waiting.Store(id, answer)
	defer c.waiting.Delete(id)
	if err := c.send(ctx, command{Op: op, ID: id}); err != nil {
		return message{}, err
	}
	select {
	case r := <-answer:
		return r, nil
	case <-c.Exited():
		return message{}, errExited
	case <-ctx.Done():
		return message{}, ctx.Err()
	}
}

// hook returns an unload hook that sends op to the process and waits for the answer. It does so only if the
// process uses the feature, so that a stuck process is not waited for needlessly.
func (c *child) hook(op, feature string) func(context.Context) error {
	return func(ctx context.Context) error {
		if c.has(feature) {
			_, _ = c.call(ctx, op) // the reload loop reports an exit, and the unload reports a missed deadline
		}
		return nil
	}
}

// emitSignal runs the app's listeners for the stop signal on Windows, and waits for the process to end. Only
// there does the runner report such listeners.
func (c *child) emitSignal(ctx context.Context) error {
	name := "SIG" + strings.TrimPrefix(strings.ToUpper(cmp.Or(c.engine.setup.Config.Signal, "TERM")), "SIG")
	if c.has(name) && c.send(ctx, command{Op: "signal", Signal: name}) == nil {
		select {
		case <-c.disconnected:
		case <-ctx.Done():
		}
	}
	return nil
}

// hotData returns each module's import.meta.hot.data. If the process cannot hand some of it over, the data
// that the process inherited is used in its place.
func (c *child) hotData(ctx context.Context) map[string][]byte {
	data := map[string][]byte{}
	maps.Copy(data, c.inherited)
	if !c.has("data") {
		return data
	}
	soon, cancel := context.WithTimeout(ctx, jsapp.HandOverTimeout)
	defer cancel()
	r, err := c.call(soon, "data")
	if errors.Is(err, context.DeadlineExceeded) {
		r.Text = jsapp.ErrHandOverTimeout.Error()
	}
	if r.Text != "" {
		c.engine.setup.Notice("import.meta.hot.data of %s: %s", c.Name(), r.Text)
	}
	maps.Copy(data, r.Data)
	return data
}

// serveControl sends commands and reads messages on the control connection, until the child's lifetime has
// ended.
func (c *child) serveControl(conn net.Conn, from io.Reader) {
	var reading sync.WaitGroup
	defer reading.Wait()
	reading.Go(func() {
		defer close(c.disconnected)
		c.readMessages(from)
	})
	life := c.Lifetime.Context()
	context.AfterFunc(life, func() { _ = conn.Close() })
	for encoder := json.NewEncoder(conn); ; {
		select {
		case cmd := <-c.commands:
			_ = encoder.Encode(cmd) // if the process has ended, those who wait for it see that
		case <-life.Done():
			return
		}
	}
}

func (c *child) readMessages(from io.Reader) {
	prepared, started := sync.OnceFunc(func() { close(c.prepared) }), sync.OnceFunc(func() { close(c.started) })
	holds := map[int64]*unload.Token{}
	defer func() {
		for _, token := range holds {
			_ = token.Revoke() // a deadline may have ended it
		}
	}()
	setup := c.engine.setup
	for decoder := json.NewDecoder(from); ; {
		var r message
		if decoder.Decode(&r) != nil {
			return
		}
		switch r.Op {
		case "prepared":
			prepared()
		case "started":
			started()
		case "uses":
			c.uses.Store(r.Text, true)
		case "done":
			if answer, ok := c.waiting.LoadAndDelete(r.ID); ok {
				answer.(chan message) <- r
			}
		case "hold":
			if token, err := c.Acquire("waitUntil", "at "+c.place(r)); err == nil {
				holds[r.ID] = token
			}
		case "release":
			_ = holds[r.ID].Revoke() // the token is nil if Acquire failed
			delete(holds, r.ID)
		case "uncaught":
			setup.Uncaught(c.number, c.thrown(r))
		case "listed":
			c.engine.late.addListed(setup.Config.Dir, r.Text)
		case "redirected":
			c.engine.redirected.Do(func() { c.engine.takeOverPort(r.Text) })
		}
	}
}

// A servedApp serves the public files ahead of a fetch handler. A program that listens by itself gets every
// request, since it has its own routes for those files.
type servedApp struct {
	child                  *child
	plain, withPublicFiles web.App
}

func (a *servedApp) TryServeHTTP(w http.ResponseWriter, r *http.Request) bool {
	if a.child.has("fetch") {
		return a.withPublicFiles.TryServeHTTP(w, r)
	}
	return a.plain.TryServeHTTP(w, r)
}
