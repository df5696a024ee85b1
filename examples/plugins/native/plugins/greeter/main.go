// Command greeter is a plugin in Go.
package main

import (
	"context"

	"github.com/watchd-dev/watchd/loadctx/goplugin"
)

func greet(ctx context.Context, id int) (string, error) {
	name, err := goplugin.Call[string](ctx, "users", "name", id)
	return "Hello, " + name, err
}

func main() { goplugin.Serve(map[string]any{"version": 1, "greet": greet}) }
