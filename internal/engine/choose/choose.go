// Package choose makes the engine that a plan names. No other package tells engines apart.
package choose

import (
	"fmt"

	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/engine/command"
	"github.com/watchd-dev/watchd/internal/engine/golang"
	"github.com/watchd-dev/watchd/internal/engine/jsapp"
	"github.com/watchd-dev/watchd/internal/engine/node"
	"github.com/watchd-dev/watchd/internal/engine/script"
	"github.com/watchd-dev/watchd/internal/engine/static"
	"github.com/watchd-dev/watchd/internal/project/detect"
)

// Engine makes the engine for an app.
func Engine(setup engine.Setup, app detect.App) (engine.Engine, error) {
	switch app.Engine {
	case "command":
		if setup.Config.KeepRunning {
			return command.NewKept(setup), nil
		}
		return command.New(setup), nil
	case "go":
		return golang.New(setup, app.Entry), nil
	case "static":
		return static.New(setup, setup.Config.Path(app.Entry)), nil
	}
	return javaScript(setup, app.Engine, jsapp.New(app))
}

func javaScript(setup engine.Setup, name string, app *jsapp.App) (engine.Engine, error) {
	namedByUser := setup.Config.Engine != ""
	if name == "node" {
		e, err := node.New(setup, app)
		if err == nil {
			return e, nil
		}
		if namedByUser {
			return nil, fmt.Errorf("the node engine needs Node.js 20.6 or later, and %w", err)
		}
	}
	if namedByUser {
		return script.New(setup, app, nil), nil
	}
	return newAutomatic(setup, app), nil // if Node.js is missing, its compile names the import that needs it
}
