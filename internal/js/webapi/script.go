package webapi

import (
	_ "embed"
	"fmt"
	"io/fs"
	"path"
	"sync"

	esbuild "github.com/evanw/esbuild/pkg/api"
	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/jserror"
)

//go:embed idl.ts
var idl string

// A Script is the TypeScript half of an API. It is compiled once per process, on
// first use, and refers to no runtime.
type Script struct {
	program func() (*sobek.Program, error)
}

// NewScript makes a script whose entry is index.ts in files. It may import the other files
// there and ../idl.ts. It reaches other APIs through `realm`, so that they are loaded only
// when used.
func NewScript(name string, files fs.FS) *Script {
	return &Script{sync.OnceValues(func() (*sobek.Program, error) { return compile(name, files) })}
}

func compile(name string, files fs.FS) (*sobek.Program, error) {
	result := esbuild.Build(esbuild.BuildOptions{
		EntryPoints: []string{"index.ts"},
		Bundle:      true,
		Format:      esbuild.FormatESModule,
		Target:      esbuild.ES2022,
		TsconfigRaw: "{}",
		Plugins:     []esbuild.Plugin{{Name: "embedded", Setup: func(build esbuild.PluginBuild) { readFrom(build, files) }}},
	})
	if len(result.Errors) > 0 {
		return nil, fmt.Errorf("compile the %s API: %s", name, result.Errors[0].Text)
	}
	// Wrapping the code in a function lets one compiled program give each runtime its own instance.
	source := "(function (host, realm, provide) {" + string(result.OutputFiles[0].Contents) + "})"
	return sobek.Compile(jserror.Builtin+name, source, true)
}

func readFrom(build esbuild.PluginBuild, files fs.FS) {
	build.OnResolve(esbuild.OnResolveOptions{Filter: "."}, func(args esbuild.OnResolveArgs) (esbuild.OnResolveResult, error) {
		return esbuild.OnResolveResult{Path: path.Clean(args.Path), Namespace: "embedded"}, nil
	})
	build.OnLoad(esbuild.OnLoadOptions{Filter: "."}, func(args esbuild.OnLoadArgs) (esbuild.OnLoadResult, error) {
		source := idl
		if args.Path != "../idl.ts" {
			data, err := fs.ReadFile(files, args.Path)
			if err != nil {
				return esbuild.OnLoadResult{}, err
			}
			source = string(data)
		}
		return esbuild.OnLoadResult{Contents: &source, Loader: esbuild.LoaderTS}, nil
	})
}

// run runs the script in a realm, and returns the exports that it passes to `provide`.
func (s *Script) run(r *Realm, host *sobek.Object) (exports *sobek.Object) {
	program, err := s.program()
	if err != nil {
		panic(r.Error(err))
	}
	value, err := r.Runtime.RunProgram(program)
	if err != nil {
		panic(err)
	}
	body, _ := sobek.AssertFunction(value)
	provide := r.Runtime.ToValue(func(call sobek.FunctionCall) sobek.Value {
		exports = call.Argument(0).ToObject(r.Runtime)
		return sobek.Undefined()
	})
	if _, err := body(sobek.Undefined(), host, r.scriptRealm(), provide); err != nil {
		panic(err)
	}
	return exports
}
