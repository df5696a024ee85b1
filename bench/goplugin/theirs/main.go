// Command theirs is the plugin for go-plugin. Its argument names the protocol.
package main

import (
	"os"

	"github.com/hashicorp/go-plugin"

	"github.com/watchd-dev/watchd/bench/goplugin/peer"
)

func main() {
	config := plugin.ServeConfig{HandshakeConfig: peer.Handshake(), Plugins: plugin.PluginSet{"greeter": peer.RPC{}}}
	if os.Args[1] == string(plugin.ProtocolGRPC) {
		config.Plugins, config.GRPCServer = plugin.PluginSet{"greeter": peer.GRPC{}}, plugin.DefaultGRPCServer
	}
	plugin.Serve(&config)
}
