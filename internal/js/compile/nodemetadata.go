package compile

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// tscTimeout is how long one run of tsc may take.
const tscTimeout = 2 * time.Minute

// decoratorSyntax matches every decorator. It may also match text in a string, which only costs time.
var decoratorSyntax = regexp.MustCompile(`(?m)(?:^|[(,{;}]|\*/|\bexport|\bdefault)\s*@[\pL_$(]`)

// DecoratorMetadata reports whether the tsconfig.json for a file of the project in dir asks for
// emitDecoratorMetadata, and whether the package typescript is installed to provide it.
func DecoratorMetadata(dir, path string) (wanted, available bool) {
	f := newFiles(dir, nil)
	folder := filepath.Dir(f.abs(path))
	return newTSConfigs(f).nearest(folder).emitsMetadata(), findTypeScript(f, folder) != ""
}

func (c *tsconfig) emitsMetadata() bool { return c.option("emitDecoratorMetadata") == "true" }

// option returns a compiler option in lower case and without quotes, or "" if it is not set.
func (c *tsconfig) option(name string) string {
	return strings.ToLower(strings.Trim(string(c.options[name]), `"`))
}

// findTypeScript returns the directory of the package typescript that is nearest to dir, or "".
func findTypeScript(f files, dir string) string {
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if found := filepath.Join(dir, "node_modules", "typescript"); f.isFile(filepath.Join(found, "bin", "tsc")) {
			return found
		}
	}
	return ""
}

func isTypeScript(path string) bool {
	return slices.Contains([]string{".ts", ".tsx", ".mts", ".cts"}, filepath.Ext(path))
}

// A metadataCompiler compiles files that have decorators with the project's own tsc. Their metadata
// depends on the types in other files, which esbuild does not know. It is safe for concurrent use.
type metadataCompiler struct {
	files files

	mu   sync.Mutex
	runs map[tscRun]tscOutput
}

type tscRun struct {
	project  string // the path of a tsconfig.json
	commonJS bool
}

type tscOutput struct {
	files map[string][]byte // by the path that they would have beside their sources
	log   string
}

// forget drops what tsc has written, and reports whether there was anything.
func (m *metadataCompiler) forget() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	had := m.runs != nil
	m.runs = nil
	return had
}

// compile returns a file as JavaScript with an inline source map. One run of tsc serves all files of a project.
func (m *metadataCompiler) compile(config *tsconfig, path string, commonJS bool) (string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	run := tscRun{config.path, commonJS}
	out, done := m.runs[run]
	if !done {
		var err error
		if out, err = runTSC(findTypeScript(m.files, filepath.Dir(path)), config, commonJS); err != nil {
			return "", fmt.Errorf("run tsc for emitDecoratorMetadata: %w", err)
		}
		if m.runs == nil {
			m.runs = map[tscRun]tscOutput{}
		}
		m.runs[run] = out
	}
	ext := filepath.Ext(path)
	for _, compiled := range []string{strings.Replace(ext, "ts", "js", 1), ".js"} {
		name := strings.TrimSuffix(path, ext) + compiled
		if code, ok := out.files[name]; ok {
			return withInlineMap(string(code), out.files[name+".map"], filepath.Base(path)), nil
		}
	}
	return "", fmt.Errorf("emitDecoratorMetadata needs tsc to compile this file, and it has not. Does %s include it?\n%s", m.files.name(config.path), out.log)
}

// withInlineMap replaces the link to a source map by the map, which then names the source as a file beside the code.
func withInlineMap(code string, sourceMap []byte, source string) string {
	const comment = "//# sourceMappingURL="
	var fields map[string]any
	at := strings.LastIndex(code, comment)
	if at < 0 || json.Unmarshal(sourceMap, &fields) != nil {
		return code
	}
	fields["sources"], fields["sourceRoot"] = []string{source}, ""
	sourceMap, _ = json.Marshal(fields) // the fields have come from JSON
	return code[:at] + comment + "data:application/json;base64," + base64.StdEncoding.EncodeToString(sourceMap)
}

func runTSC(typescript string, config *tsconfig, commonJS bool) (tscOutput, error) {
	outDir, err := os.MkdirTemp("", "watchd-tsc")
	if err != nil {
		return tscOutput{}, err
	}
	defer func() { _ = os.RemoveAll(outDir) }()
	root := filepath.VolumeName(config.path) + string(filepath.Separator)
	args := []string{filepath.Join(typescript, "bin", "tsc"), "--project", config.path, "--rootDir", root, "--outDir", outDir}
	ctx, cancel := context.WithTimeout(context.Background(), tscTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", append(args, tscFlags(typescript, config, commonJS)...)...)
	cmd.Env = append(os.Environ(), "NODE_OPTIONS=") // the options are for the app, and may open its debugger's port
	cmd.WaitDelay = time.Second
	log, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil || ctx.Err() != nil { // tsc also fails over types, but then it writes its files
		return tscOutput{}, err
	}
	out := tscOutput{files: map[string][]byte{}, log: strings.TrimSpace(string(log))}
	written := sharedfile.Dir(outDir)
	err = fs.WalkDir(written, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			out.files[filepath.Join(root, name)], err = fs.ReadFile(written, name)
		}
		return err
	})
	return out, err
}

// tscFlags returns the flags that make tsc write JavaScript and source maps in one format, and nothing else.
func tscFlags(typescript string, config *tsconfig, commonJS bool) []string {
	flags := []string{"--sourceMap", "--preserveConstEnums"}
	for _, off := range []string{"noEmit", "noEmitOnError", "emitDeclarationOnly", "declaration", "declarationMap", "composite", "incremental", "inlineSourceMap", "emitBOM", "pretty"} {
		flags = append(flags, "--"+off, "false")
	}
	if !commonJS {
		flags = append(flags, "--module", "esnext")
	} else if !strings.HasPrefix(config.option("module"), "node") {
		flags = append(flags, "--module", "commonjs", "--esModuleInterop")
	}
	var manifest struct{ Version string }
	var major, minor int
	data, _ := os.ReadFile(filepath.Join(typescript, "package.json")) // an unknown version counts as an old one
	_ = json.Unmarshal(data, &manifest)
	_, _ = fmt.Sscanf(manifest.Version, "%d.%d", &major, &minor)
	if major > 5 || major == 5 && minor >= 6 {
		flags = append(flags, "--noCheck")
	}
	// A class that is compiled for ES5 cannot extend one from a file that esbuild has compiled.
	if target := config.option("target"); target == "es3" || target == "es5" || target == "" && major < 6 {
		flags = append(flags, "--target", "es2021")
	}
	return flags
}
