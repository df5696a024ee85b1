package node

import (
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/watchd-dev/watchd/internal/engine/problem"
	"github.com/watchd-dev/watchd/internal/js/compile"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/report/tooloutput"
	"github.com/watchd-dev/watchd/web"
)

// A runnerRequest is the body of a request from the runner.
type runnerRequest struct {
	message
	Path, Importer, Specifier string
	Required                  bool
	ForHooks                  bool // the module is to run on the thread of the module hooks
}

// routes returns the handler for the runner's requests. Each must carry the secret, which only the runner has.
func (c *child) routes() http.Handler {
	assets := http.StripPrefix("/assets", http.HandlerFunc(c.engine.app.ServeAsset))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var q runnerRequest
		switch path, program := r.URL.Path, c.program.Load(); {
		case subtle.ConstantTimeCompare([]byte(r.Header.Get("Watchd-Secret")), []byte(c.secret)) != 1:
			http.Error(w, "this port is for one Node.js process", http.StatusForbidden)
		case path == "/control":
			if conn, buffered, err := http.NewResponseController(w).Hijack(); err == nil {
				c.serveControl(conn, buffered)
			}
		case strings.HasPrefix(path, "/assets/"):
			assets.ServeHTTP(w, r)
		case program == nil || json.NewDecoder(r.Body).Decode(&q) != nil:
			http.Error(w, "not a question about a running program", http.StatusBadRequest)
		case path == "/resolve":
			_ = json.NewEncoder(w).Encode(program.Resolve(q.Importer, q.Specifier))
		case path == "/compile":
			c.compile(w, program, q)
		case path == "/failed":
			err, setup := c.thrown(q.message), c.engine.setup
			setup.Uncaught(c.number, err)
			web.WriteErrors(w, r, http.StatusInternalServerError, "the handler failed", problem.Describe(setup.Config.Dir, err))
		default:
			http.NotFound(w, r)
		}
	})
}

// compile answers with a compiled module. It formats a failure as a stack trace, since the app is going to
// throw it.
func (c *child) compile(w http.ResponseWriter, program *compile.NodeProgram, q runnerRequest) {
	c.engine.late.addLoaded(q.Path)
	var module compile.NodeModule
	var err error
	if q.Required || q.ForHooks {
		module, err = program.Module(q.Path, q.Required)
	} else {
		module, err = program.Imported(q.Path)
	}
	if all, failed := errors.AsType[report.Diagnostics](err); failed {
		d := all[0]
		http.Error(w, fmt.Sprintf("%s\n    at %s:%d:%d", d.Message, filepath.Join(c.engine.setup.Config.Dir, d.File), d.Line, d.Column), http.StatusUnprocessableEntity)
		return
	}
	_ = json.NewEncoder(w).Encode(module)
}

// locate finds the innermost frame of the message's stack that is in the project. If there is none, it names
// the entry.
func (c *child) locate(r message) report.Diagnostic {
	cfg := c.engine.setup.Config
	f := tooloutput.Crash(cfg.Dir, r.Stack, "")
	if f.File == "" {
		f.File = cfg.Name(cfg.Path(c.engine.app.Entry))
	}
	return f
}

func (c *child) place(r message) string {
	f := c.locate(r)
	return strings.TrimSuffix(fmt.Sprintf("%s:%d", f.File, f.Line), ":0")
}

// thrown converts an exception that the runner has caught into an error.
func (c *child) thrown(r message) error {
	f := c.locate(r)
	f.Message, f.Detail = r.Text, ""
	if at := strings.Index(r.Stack, "\n    at "); at >= 0 {
		f.Detail = r.Stack[at+1:]
	}
	return report.Diagnostics{f}
}
