// Command ours is the plugin for loadctx.
package main

import "github.com/watchd-dev/watchd/loadctx/goplugin"

func main() {
	goplugin.Serve(map[string]any{"greet": func(name string) string { return "Hello, " + name }})
}
