// Package goplugin_test measures Go plugins beside hashicorp/go-plugin. It is a module of its own, so that
// watchd does not depend on that.
package goplugin_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"

	"github.com/watchd-dev/watchd/bench/goplugin/peer"
	"github.com/watchd-dev/watchd/loadctx"
)

// A starter starts a plugin. stop returns when its process has ended.
type starter func() (greet peer.Greeter, stop func())

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func eachLibrary(b *testing.B, run func(*testing.B, starter)) {
	bin := b.TempDir()
	if out, err := exec.Command("go", "build", "-o", bin, "./ours", "./theirs").CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	ours, theirs := must(exec.LookPath(filepath.Join(bin, "ours"))), must(exec.LookPath(filepath.Join(bin, "theirs")))
	measure := func(name, executable string, start starter) {
		b.Run(name, func(b *testing.B) {
			run(b, start)
			b.ReportMetric(float64(must(os.Stat(executable)).Size())/(1<<20), "MiB")
		})
	}
	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	measure("loadctx", ours, func() (peer.Greeter, func()) {
		c, m, err := host.LoadGo(context.Background(), "greeter", ours, loadctx.Options{Require: map[string]any{"greet": (func(string) string)(nil)}})
		m = must(m, err)
		greet := func(ctx context.Context, name string) (string, error) {
			return loadctx.Call[string](ctx, m, "greet", name)
		}
		return greet, func() { _, _ = c.Unload(), c.WaitUnloaded(context.Background()) }
	})
	measure("go-plugin, net-rpc", theirs, func() (peer.Greeter, func()) { return startTheirs(theirs, plugin.ProtocolNetRPC, peer.RPC{}) })
	measure("go-plugin, gRPC", theirs, func() (peer.Greeter, func()) { return startTheirs(theirs, plugin.ProtocolGRPC, peer.GRPC{}) })
}

func startTheirs(executable string, protocol plugin.Protocol, greeter plugin.Plugin) (peer.Greeter, func()) {
	client := plugin.NewClient(&plugin.ClientConfig{
		HandshakeConfig: peer.Handshake(), Plugins: plugin.PluginSet{"greeter": greeter}, Cmd: exec.Command(executable, string(protocol)),
		AllowedProtocols: []plugin.Protocol{protocol}, Logger: hclog.NewNullLogger(),
	})
	return must(must(client.Client()).Dispense("greeter")).(peer.Greeter), client.Kill
}

func check(b *testing.B, greet peer.Greeter, name string) {
	if got, err := greet(b.Context(), name); err != nil || got != "Hello, "+name {
		b.Fatalf("got %.40q, %v", got, err)
	}
}

// A start lasts until the first call has returned.
func BenchmarkStart(b *testing.B) {
	eachLibrary(b, func(b *testing.B, start starter) {
		for b.Loop() {
			greet, stop := start()
			check(b, greet, "Ada")
			b.StopTimer()
			stop()
			b.StartTimer()
		}
	})
}

func BenchmarkCall(b *testing.B)      { calls(b, "Ada") }
func BenchmarkCall64KiB(b *testing.B) { calls(b, strings.Repeat("text", 16<<10)) }

func calls(b *testing.B, name string) {
	eachLibrary(b, func(b *testing.B, start starter) {
		greet, stop := start()
		defer stop()
		for b.Loop() {
			check(b, greet, name)
		}
	})
}
