package tools

import (
	"cmp"
	"debug/buildinfo"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/mod/semver"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/goproject"
	"github.com/watchd-dev/watchd/internal/text/paths"
)

const templModule = "github.com/a-h/templ"

func findTempl(p Project) Use {
	module, inModule := goproject.ModuleOf(p.Dir)
	if !inModule {
		return Use{}
	}
	sources, version, direct := p.withSuffix(".templ"), "", false
	for _, required := range module.Require {
		if required.Mod.Path == templModule {
			version, direct = required.Mod.Version, !required.Indirect
		}
	}
	if len(sources) == 0 && !direct {
		return Use{}
	}
	program := locate(p.Dir, "templ")
	step := &config.Step{Run: cmp.Or(program, "templ") + " generate", Watch: []string{"**/*.templ"}, Dir: p.Dir, FileFlag: "-f", Quiet: true}
	use := Use{Step: step, Found: fmt.Sprintf("`%s` runs when a .templ file changes", step.Run)}
	install := fmt.Sprintf("`go get -tool %s/cmd/templ@%s`", templModule, cmp.Or(version, "latest"))
	installed := ""
	if program == "templ" && version != "" {
		installed = versionOnPath("templ")
	}
	differs := fmt.Sprintf("the templ on PATH is %s, and go.mod has %s", installed, version)
	switch {
	case program == "":
		step.Missing = "templ is not installed, and the .templ files need it. Run " + install
	case !semver.IsValid(installed) || installed == version:
	case semver.MajorMinor(installed) != semver.MajorMinor(version): // it would replace code that builds by code that does not
		step.Missing = differs + ", which cannot build its code. Run " + install
	default:
		use.Notices, use.Files = []string{differs + ". If its code does not build, run " + install}, []string{filepath.Join(module.Dir, "go.mod")}
	}
	if step.Missing != "" {
		use.Found, use.Notices, use.Files = "", []string{step.Missing}, []string{filepath.Join(module.Dir, "go.mod")}
	}
	// A project that has committed its generated code can start without the tool.
	step.UpToDate = len(sources) == 0 || step.Missing != "" && !slices.ContainsFunc(sources, func(name string) bool {
		return !paths.IsFile(filepath.Join(p.Dir, strings.TrimSuffix(name, ".templ")+"_templ.go"))
	})
	return use
}

// versionOnPath returns the module version from which a Go program was built, or "".
func versionOnPath(program string) string {
	path, _ := exec.LookPath(program)
	info, err := buildinfo.ReadFile(path)
	if err != nil {
		return ""
	}
	return info.Main.Version
}
