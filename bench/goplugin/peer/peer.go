// Package peer has the same function for both of go-plugin's protocols, as its host and its plugin need it.
package peer

import (
	"context"
	"net/rpc"

	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

// Handshake is shared by the host and the plugin.
func Handshake() plugin.HandshakeConfig {
	return plugin.HandshakeConfig{ProtocolVersion: 1, MagicCookieKey: "BENCH", MagicCookieValue: "greeter"}
}

// A Greeter is what the host gets.
type Greeter = func(ctx context.Context, name string) (string, error)

// RPC is the plugin over net/rpc.
type RPC struct{}

// Greet runs in the plugin.
func (RPC) Greet(name string, reply *string) error {
	*reply = "Hello, " + name
	return nil
}

// Server implements [plugin.Plugin].
func (RPC) Server(*plugin.MuxBroker) (any, error) { return RPC{}, nil }

// Client implements [plugin.Plugin].
func (RPC) Client(_ *plugin.MuxBroker, c *rpc.Client) (any, error) {
	return func(_ context.Context, name string) (reply string, err error) {
		err = c.Call("Plugin.Greet", name, &reply)
		return reply, err
	}, nil
}

// GRPC is the plugin over gRPC. Its message is a ready-made one, so nothing is generated.
type GRPC struct{ plugin.NetRPCUnsupportedPlugin }

// GRPCServer implements [plugin.GRPCPlugin].
func (GRPC) GRPCServer(_ *plugin.GRPCBroker, s *grpc.Server) error {
	greet := func(_ any, _ context.Context, decode func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
		var name wrapperspb.StringValue
		err := decode(&name)
		return wrapperspb.String("Hello, " + name.GetValue()), err
	}
	s.RegisterService(&grpc.ServiceDesc{ServiceName: "Greeter", Methods: []grpc.MethodDesc{{MethodName: "Greet", Handler: greet}}}, nil)
	return nil
}

// GRPCClient implements [plugin.GRPCPlugin].
func (GRPC) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, c *grpc.ClientConn) (any, error) {
	return func(ctx context.Context, name string) (string, error) {
		var reply wrapperspb.StringValue
		err := c.Invoke(ctx, "/Greeter/Greet", wrapperspb.String(name), &reply)
		return reply.GetValue(), err
	}, nil
}
