// Package npm reads what a package.json says: its scripts, its dependencies and its package manager.
package npm

import (
	"cmp"
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/datafile"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// A Package is a directory with a package.json. One without that file has only Dir set.
type Package struct {
	Dir    string `json:"-"`
	Exists bool   `json:"-"`

	// The fields are loosely typed, because one odd value must not make the file unreadable.
	Name, Version, Main, Module   any
	Scripts                       map[string]any
	Dependencies, DevDependencies map[string]any
	PackageManager                any
	Workspaces                    any
	NodemonConfig                 map[string]any
}

// Read reads the package.json in dir, if there is one.
func Read(dir string) (p *Package, err error) {
	p = &Package{Dir: dir}
	p.Exists, err = datafile.Read(dir, "package.json", p)
	return p, err
}

// Script returns the line of a script, or "".
func (p *Package) Script(name string) string {
	line, _ := p.Scripts[name].(string)
	return strings.TrimSpace(line)
}

// DevScripts lists the scripts that people may run while they develop, the likeliest first.
func (p *Package) DevScripts() []string {
	names := []string{"dev", "start:dev", "develop", "devstart", "start", "serve"}
	return slices.DeleteFunc(names, func(name string) bool { return p.Script(name) == "" })
}

// MainFile returns the "main" field, or else "module".
func (p *Package) MainFile() string {
	main, _ := p.Main.(string)
	module, _ := p.Module.(string)
	return cmp.Or(main, module)
}

// DependsOn reports whether the package lists one of the named ones, for production or for development.
func (p *Package) DependsOn(names ...string) bool {
	for _, name := range names {
		if p.Dependencies[name] != nil || p.DevDependencies[name] != nil {
			return true
		}
	}
	return false
}

// LacksInstall reports whether the package has dependencies, and none of them is installed.
func (p *Package) LacksInstall() bool {
	for _, list := range []map[string]any{p.Dependencies, p.DevDependencies} {
		for name := range list {
			if p.Installed(name) != "" {
				return false
			}
		}
	}
	return len(p.Dependencies)+len(p.DevDependencies) > 0 && p.find(".pnp.cjs") == "" // Yarn's Plug'n'Play has no node_modules
}

// Installed returns the directory of an installed package, or "".
func (p *Package) Installed(name string) string {
	if manifest := p.find(filepath.Join("node_modules", name, "package.json")); manifest != "" {
		return filepath.Dir(manifest)
	}
	return ""
}

// HasProgram reports whether a script could run the program: from node_modules/.bin, or from PATH.
func (p *Package) HasProgram(name string) bool {
	_, err := exec.LookPath(name)
	return err == nil || p.LocalProgram(name) != "" || p.find(".pnp.cjs") != ""
}

// LocalProgram returns the path of a program in node_modules/.bin, or "".
func (p *Package) LocalProgram(name string) string {
	if runtime.GOOS == "windows" {
		name += ".cmd"
	}
	return p.find(filepath.Join("node_modules", ".bin", name))
}

// find looks for a file in the package's directory and then in its parents, as workspaces need.
func (p *Package) find(name string) string {
	for _, dir := range paths.Upward(p.Dir) {
		if path := filepath.Join(dir, name); paths.IsFile(path) {
			return path
		}
	}
	return ""
}

// Manager returns the project's package manager: npm, pnpm, yarn or bun.
func (p *Package) Manager() string {
	locks := [][2]string{{"pnpm-lock.yaml", "pnpm"}, {"yarn.lock", "yarn"}, {"bun.lock", "bun"}, {"bun.lockb", "bun"}, {"package-lock.json", "npm"}, {"pnpm-workspace.yaml", "pnpm"}}
	declared, _ := p.PackageManager.(string)
	if name, _, _ := strings.Cut(declared, "@"); isManager(name) {
		return name
	}
	for _, dir := range paths.Upward(p.Dir) {
		for _, lock := range locks {
			if paths.IsFile(filepath.Join(dir, lock[0])) {
				return lock[1]
			}
		}
	}
	return "npm"
}

func isManager(name string) bool {
	return name == "npm" || name == "pnpm" || name == "yarn" || name == "bun"
}

// RunLine returns the shell line that runs a script. Further arguments for the script can follow it.
// If the project's package manager is missing, npm stands in for it: that runs scripts the same way.
func (p *Package) RunLine(script string) string {
	manager := p.Manager()
	if _, err := exec.LookPath(manager); err != nil || manager == "npm" {
		return fmt.Sprintf("npm run %s --", shellwords.Join([]string{script}))
	}
	return fmt.Sprintf("%s run %s", manager, shellwords.Join([]string{script}))
}

// ScriptEnv returns the variables that npm sets for a script, and that apps commonly read.
func (p *Package) ScriptEnv(script string) map[string]string {
	env := map[string]string{"npm_lifecycle_event": script}
	for name, value := range map[string]any{"npm_package_name": p.Name, "npm_package_version": p.Version} {
		if text, ok := value.(string); ok {
			env[name] = text
		}
	}
	return env
}

// AddLine returns the command that adds the packages which follow it, for development.
func (p *Package) AddLine() string {
	if manager := p.Manager(); manager != "npm" {
		return manager + " add -D"
	}
	return "npm install -D"
}
