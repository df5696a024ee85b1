package detect

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/goproject"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// usualGoProgram finds the program that the settings name, or one in the project's own directory or under cmd/.
func usualGoProgram(cfg *config.Config) (App, error) {
	finder := goproject.NewFinder(cfg.Tags)
	if entry := cfg.Entry; entry != "" {
		if _, err := os.Stat(cfg.Path(entry)); err != nil {
			return App{Config: cfg, Engine: "go", Entry: entry, Why: "builds " + entry}, nil // it may be an import path
		}
		if !filepath.IsAbs(entry) && !strings.HasPrefix(entry, ".") {
			entry = "./" + entry // or the go command takes it for an import path
		}
		// Under a go.work, the go command builds any of its modules from the top.
		if module, ok := goproject.ModuleOf(cfg.Path(entry)); ok && isBelow(module.Dir, cfg.Dir) && !paths.IsFile(cfg.Path("go.work")) {
			inner := cfg.In(module.Dir)
			return App{Config: inner, Engine: "go", Entry: packagePath(inner, cfg.Path(entry)), Why: "builds " + entry}, nil
		}
		return App{Config: cfg, Engine: "go", Entry: entry, Why: "builds " + entry}, nil
	}
	if finder.IsProgram(cfg.Dir) {
		return App{Config: cfg, Engine: "go", Entry: ".", Why: "found a Go main package"}, nil
	}
	var programs []string
	entries, _ := sharedfile.ReadDir(cfg.Path("cmd"))
	if finder.IsProgram(cfg.Path("cmd")) {
		programs = append(programs, "cmd")
	}
	for _, e := range entries {
		if dir := "cmd/" + e.Name(); finder.IsProgram(cfg.Path(dir)) {
			programs = append(programs, dir)
		}
	}
	// If none of these is a server, the server may be elsewhere.
	if len(programs) > 0 && len(servers(cfg, programs)) == 0 {
		if elsewhere := servers(cfg, finder.Programs(cfg.Dir)); len(elsewhere) > 0 && len(programs) > 1 {
			programs = append(programs, elsewhere...)
		}
	}
	return chooseProgram(cfg, programs)
}

// anyGoProgram looks in the modules of go.work, and in every subfolder.
func anyGoProgram(cfg *config.Config) (App, error) {
	return chooseProgram(cfg, goproject.NewFinder(cfg.Tags).Programs(cfg.Dir))
}

// servers returns those of the programs that serve HTTP.
func servers(cfg *config.Config, programs []string) []string {
	finder := goproject.NewFinder(cfg.Tags)
	return slices.DeleteFunc(slices.Clone(programs), func(dir string) bool { return !finder.Read(cfg.Path(dir)).ServesHTTP() })
}

// chooseProgram takes the only program, or the only one that serves HTTP.
func chooseProgram(cfg *config.Config, programs []string) (App, error) {
	if len(programs) == 0 {
		return App{}, nil
	}
	if len(programs) == 1 {
		return goProgram(cfg, programs[0], "found a Go main package in "+packagePath(cfg, programs[0]))
	}
	serving := servers(cfg, programs)
	if len(serving) == 1 {
		return goProgram(cfg, serving[0], fmt.Sprintf("found %d Go programs, of which %s serves HTTP", len(programs), packagePath(cfg, serving[0])))
	}
	var message strings.Builder
	fmt.Fprintf(&message, "found %d Go programs. Choose one:", len(programs))
	for _, dir := range serving {
		fmt.Fprintf(&message, "\nwatchd --entry %s    # serves HTTP", shellwords.Join([]string{packagePath(cfg, dir)}))
	}
	for _, dir := range programs {
		if !slices.Contains(serving, dir) {
			fmt.Fprintf(&message, "\nwatchd --entry %s", shellwords.Join([]string{packagePath(cfg, dir)}))
		}
	}
	return App{}, errors.New(message.String())
}

// goProgram describes the program in dir. One in a module of its own runs in that module's
// directory, and with the settings that it finds there.
func goProgram(cfg *config.Config, dir, why string) (App, error) {
	module, ok := goproject.ModuleOf(cfg.Path(dir))
	if !ok || module.Dir == cfg.Dir || paths.Within(cfg.Dir, module.Dir) {
		return App{Config: cfg, Engine: "go", Entry: packagePath(cfg, dir), Why: why}, nil
	}
	inner, err := cfg.Descend(module.Dir)
	if err != nil {
		return App{}, fmt.Errorf("in %s: %w", cfg.Name(module.Dir), err)
	}
	if inner.File == cfg.File || inner.Entry == "" && inner.Run == "" {
		inner.Entry = packagePath(inner, cfg.Path(dir))
	}
	app, err := findApp(inner)
	app.Why = fmt.Sprintf("%s; in %s, it %s", why, cfg.Name(module.Dir), app.Why)
	return app, err
}

func isBelow(path, dir string) bool { return path != dir && paths.Within(path, dir) }

// packagePath writes a directory as the go command takes it, such as "./cmd/api".
func packagePath(cfg *config.Config, dir string) string {
	name := cfg.Name(cfg.Path(dir))
	if name == "." || strings.HasPrefix(name, "../") {
		return name
	}
	return "./" + name
}
