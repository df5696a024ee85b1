//go:build linux

package main

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const (
	airVersion   = "v1.67.4"
	templVersion = "v0.3.1118"
	templCommand = "github.com/a-h/templ/cmd/templ"
)

//go:embed testdata
var testdata embed.FS

// A bench is one run: its settings, and where its tools are.
type bench struct {
	edits     int
	longEdits int
	unpatched bool
	only      string
	binary    string
	work      string // removed at the end
	peers     string // kept for the next run
	// goVersion names the toolchain with which every tool builds the Go apps. GOTOOLCHAIN chooses it.
	goVersion string
}

func output(dir string, env []string, command ...string) string {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		check(fmt.Errorf("%s: %w\n%s", strings.Join(command, " "), err, out))
	}
	return strings.TrimSpace(string(out))
}

func (b *bench) install() {
	if b.binary == "" {
		b.binary = filepath.Join(b.work, "watchd")
		output("", []string{"CGO_ENABLED=0"}, "go", "build", "-o", b.binary, "github.com/watchd-dev/watchd/cmd/watchd")
	}
	b.binary = must(filepath.Abs(b.binary))
	sum := sha256.Sum256(append(must(testdata.ReadFile("testdata/peers/package-lock.json")), airVersion...))
	b.peers = filepath.Join(must(os.UserCacheDir()), "watchd-bench", fmt.Sprintf("%x", sum[:8]))
	if _, err := os.Stat(filepath.Join(b.peers, "air")); err == nil { // air is installed last, so everything is there
		return
	}
	fmt.Fprintln(os.Stderr, "installing the peers into", b.peers)
	check(os.RemoveAll(b.peers))
	check(os.CopyFS(b.peers, must(fs.Sub(testdata, "testdata/peers"))))
	output(b.peers, nil, "npm", "ci", "--no-audit", "--no-fund")
	output(b.peers, []string{"GOBIN=" + b.peers}, "go", "install", "github.com/air-verse/air@"+airVersion)
}

func (b *bench) versions() string {
	packages := output(b.peers, nil, "node", "-p", `Object.entries(require("./package.json").dependencies).map((e) => e.join(" ")).join(", ")`)
	return fmt.Sprintf("%s, Node %s, air %s, %s", b.goVersion, output("", nil, "node", "--version"), airVersion, packages)
}

// A tool is a command line. It gets its port in place of the argument PORT, and in the environment variable
// PORT.
type tool struct {
	name    string
	command []string
}

func (b *bench) watchd(flags ...string) tool {
	return tool{strings.Join(append([]string{"watchd"}, flags...), " "), append([]string{b.binary, "--json", "--port", "PORT"}, flags...)}
}

// goTools returns watchd, then watchd without patch linking if that was asked for, and then the others.
func (b *bench) goTools(others ...tool) []tool {
	tools := []tool{b.watchd()}
	if b.unpatched {
		tools = append(tools, b.watchd("--patch-link=false"))
	}
	return append(tools, others...)
}

func (b *bench) fromNPM(name, program string, args ...string) tool {
	return tool{name, append([]string{filepath.Join(b.peers, "node_modules", ".bin", program)}, args...)}
}

func (b *bench) vite() tool {
	return b.fromNPM("Vite", "vite", "--host", "127.0.0.1", "--port", "PORT", "--strictPort")
}

func (b *bench) bun() tool { return b.fromNPM("bun --hot", "bun", "--hot", "src/bun.ts") }

func (b *bench) tsx() tool { return b.fromNPM("tsx watch", "tsx", "watch", "src/index.ts") }

// templProxy is templ's own watcher, with its proxy in front of the app. The app takes the next port.
func (*bench) templProxy() tool {
	const line = `app=$((PORT + 1)); exec go tool templ generate --watch --open-browser=false --proxyport $PORT --proxy http://127.0.0.1:$app --cmd "env PORT=$app go run ."`
	return tool{"templ --watch --proxy", []string{"sh", "-c", line}}
}

func (b *bench) air() tool { return tool{"air, defaults", []string{filepath.Join(b.peers, "air")}} }

func (b *bench) tunedAir() tool {
	return tool{"air, tuned", []string{filepath.Join(b.peers, "air"), "-c", "tuned.toml"}}
}

func (b *bench) chosen(tools ...tool) []tool {
	return slices.DeleteFunc(tools, func(t tool) bool { return !strings.Contains(t.name, b.only) })
}
