package npm

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

// A Launch is how a script starts a JavaScript program, in a form that watchd can repeat.
type Launch struct {
	Script
	// Entry is the file, slash-separated and relative to the package. It may not exist yet.
	Entry string
	Args  []string
	// NodeFlags are for Node.js itself.
	NodeFlags []string
	// Preloads run before the entry, in order.
	Preloads []Preload
	// Watched is nil unless nodemon was told which files to restart for.
	Watched *Watched
	// Signal is the one that nodemon was told to send, or "".
	Signal string
}

// Inspects reports whether the script turns on Node.js's debugger.
func (l Launch) Inspects() bool {
	return slices.ContainsFunc(l.NodeFlags, opensInspector)
}

// OptionsInspect reports whether a value of NODE_OPTIONS turns on Node.js's debugger.
func OptionsInspect(options string) bool {
	return slices.ContainsFunc(strings.Fields(strings.ReplaceAll(options, `"`, "")), opensInspector)
}

func opensInspector(flag string) bool {
	name, _, _ := strings.Cut(strings.ReplaceAll(flag, "_", "-"), "=")
	return name == "--inspect" || name == "--inspect-brk" || name == "--inspect-wait"
}

// A Preload is a module from --require or --import.
type Preload struct {
	Specifier string
	Required  bool // by --require
}

// ErrOtherProgram is the error of [Package.ReadLaunch] for a script that ends in something other than a JavaScript runtime.
var ErrOtherProgram = errors.New("runs a program other than Node.js")

// ReadLaunch works out what a script starts. If watchd cannot do all that the script
// does, the error says why, as the end of a sentence that begins with "the script".
func (p *Package) ReadLaunch(s Script) (Launch, error) {
	l := Launch{Script: s}
	if s.Program() == "nodemon" {
		if err := p.readNodemon(&l); err != nil {
			return l, err
		}
	}
	args := l.Words[1:]
	switch l.Program() {
	case "node", "ts-node", "ts-node-esm", "ts-node-dev", "tsnd", "node-dev", "esno":
	case "tsx":
		args = withoutFirst(args, "watch")
	case "bun":
		args = withoutFirst(args, "run")
	default:
		return l, ErrOtherProgram
	}
	args, err := l.readFlags(args)
	if err != nil {
		return l, err
	}
	if len(args) == 0 {
		return l, errors.New("names no file to run")
	}
	l.Entry, l.Args = p.resolveEntry(args[0]), args[1:]
	if paths.InFolder(l.Entry, "node_modules") {
		return l, ErrOtherProgram
	}
	return l, nil
}

func withoutFirst(words []string, word string) []string {
	if len(words) > 0 && words[0] == word {
		return words[1:]
	}
	return words
}

// A flagRole is what watchd does with a flag of node, tsx, ts-node or bun.
type flagRole int

const (
	unknownFlag flagRole = iota
	// watchd does its job: watching, or compiling TypeScript.
	replaced
	replacedWithValue
	passedWithValue
	envFile
	preload
)

func roleOf(flag string) flagRole {
	switch flag {
	case "--watch", "--watch-preserve-output", "--hot", "--respawn", "--transpile-only", "-T", "--files", "--esm", "--swc", "--clear", "--no-notify",
		"--exit-child", "--poll", "--rs", "--quiet", "--no-cache", "--clear-screen", "--no-clear-screen", "--enable-source-maps",
		"--experimental-strip-types", "--experimental-transform-types", "--experimental-specifier-resolution", "--":
		return replaced
	case "--watch-path", "--ignore-watch", "--ignore", "--exclude", "--include":
		return replacedWithValue
	case "--title", "--disable-warning", "--unhandled-rejections", "--dns-result-order":
		return passedWithValue
	case "--env-file", "--env-file-if-exists":
		return envFile
	case "-r", "--require", "--import", "--preload", "--loader", "--experimental-loader":
		return preload
	}
	return unknownFlag
}

// readFlags takes in the runtime's flags, and returns the words from the entry on.
func (l *Launch) readFlags(words []string) ([]string, error) {
	for len(words) > 0 && strings.HasPrefix(words[0], "-") {
		word := words[0]
		flag, value, hasValue := strings.Cut(word, "=")
		words = words[1:]
		role := roleOf(flag)
		if flag == "--watch" && l.Program() != "node" && len(words) > 1 && !strings.HasPrefix(words[0], "-") && !filekind.IsScript(words[0]) {
			role = replacedWithValue // ts-node-dev's takes a path
		}
		if role > replaced && !hasValue {
			if len(words) == 0 {
				return nil, fmt.Errorf("gives %s no value", flag)
			}
			value, words = words[0], words[1:]
		}
		switch role {
		case passedWithValue:
			l.NodeFlags = append(l.NodeFlags, flag+"="+value)
		case envFile:
			l.EnvFiles = append(l.EnvFiles, value)
		case preload:
			if err := l.addPreload(flag, value); err != nil {
				return nil, err
			}
		case unknownFlag:
			if !isPlainNodeFlag(flag) {
				return nil, fmt.Errorf("has %s", flag)
			}
			l.NodeFlags = append(l.NodeFlags, word)
		}
	}
	return words, nil
}

// isPlainNodeFlag reports whether a flag only tunes Node.js, and so means the same under watchd's runner.
func isPlainNodeFlag(flag string) bool {
	prefixes := []string{"--max-", "--no-warnings", "--no-deprecation", "--trace-", "--experimental-", "--no-experimental-", "--expose-gc", "--harmony", "--stack-", "--use-", "--openssl-", "--tls-", "--inspect"}
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(flag, prefix) })
}

func (l *Launch) addPreload(flag, specifier string) error {
	name, _, _ := strings.Cut(specifier, "/")
	switch {
	case slices.Contains([]string{"tsx", "ts-node", "tsconfig-paths", "esbuild-register", "source-map-support", "@esbuild-kit"}, name):
		// watchd compiles TypeScript and maps stacks by itself.
	case strings.HasSuffix(flag, "loader"), name == "@babel", name == "@swc-node", name == "@swc", name == "esm":
		return fmt.Errorf("compiles with %s", specifier)
	default:
		l.Preloads = append(l.Preloads, Preload{Specifier: specifier, Required: flag == "-r" || flag == "--require"})
	}
	return nil
}

// resolveEntry finds the file that Node.js would run for a word: it may lack its extension, or name a directory.
func (p *Package) resolveEntry(word string) string {
	name := filepath.Clean(word)
	if name == "." {
		name = filepath.Clean(cmp.Or(p.MainFile(), "index"))
	}
	candidates := []string{name}
	for _, stem := range []string{name, filepath.Join(name, "index")} {
		candidates = append(candidates, stem+".js")
		for _, ext := range filekind.ScriptExtensions() {
			candidates = append(candidates, stem+ext)
		}
	}
	for _, candidate := range candidates {
		if info, err := os.Stat(filepath.Join(p.Dir, candidate)); err == nil && !info.IsDir() {
			return filepath.ToSlash(candidate)
		}
	}
	return filepath.ToSlash(name)
}
