package detect

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/tasks"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/internal/text/shellline"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

const procfileName = "Procfile.dev"

// A process is a line of a Procfile.
type process struct{ name, line string }

var processLine = regexp.MustCompile(`^([\w-]+):\s*(\S.*?)\s*$`)

func readProcfile(cfg *config.Config) (all []process, err error) {
	text, err := textfile.Read(cfg.Path(procfileName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("read %s: %w", procfileName, err)
	}
	for i, line := range strings.Split(strings.ReplaceAll(text, "\r", "\n"), "\n") {
		line = strings.TrimSpace(line)
		if m := processLine.FindStringSubmatch(line); m != nil {
			all = append(all, process{m[1], m[2]})
		} else if line != "" && line[0] != '#' {
			return nil, report.Diagnostics{{File: procfileName, Line: i + 1, Column: 1, Message: "expected a line such as `worker: go run ./cmd/worker`"}}
		}
	}
	return all, nil
}

// isReloader reports whether a command only does what watchd does for a Go app.
func isReloader(c tasks.Command) bool {
	name, args := c.Program()
	return slices.Contains([]string{"air", "wgo", "gow", "watchd"}, name) || name == "templ" && slices.Contains(args, "generate")
}

// goRun takes apart a line that is just "go run PACKAGE ARGS", and reports whether it is.
func goRun(line string) (s config.Service, ok bool) {
	commands, err := shellline.Parse(line, nil)
	if err != nil || len(commands) != 1 || strings.Contains(line, "$") { // a variable such as $PORT has its value only later
		return s, false
	}
	words := commands[0].Words
	if len(words) < 3 || words[0] != "go" || words[1] != "run" {
		return s, false
	}
	for words = words[2:]; len(words) > 1 && strings.HasPrefix(words[0], "-"); words = words[1:] {
		flag := words[0]
		if flag == "-tags" || strings.HasSuffix(flag, "flags") {
			flag, words = flag+"="+words[1], words[1:]
		}
		s.BuildFlag = append(s.BuildFlag, flag)
	}
	if len(words) == 0 || strings.Contains(words[0], "@") || len(words) > 1 && strings.HasSuffix(words[1], ".go") {
		return s, false
	}
	s.Entry, s.Args, s.Env = words[0], words[1:], commands[0].Env
	return s, true
}

// planOfProcfile makes the "web" process the main app, and the others services.
func planOfProcfile(cfg *config.Config, processes []process) (plan Plan, err error) {
	main, set := cfg.Clone(), tasks.Read(cfg.Dir)
	dependOn(main, procfileName)
	// watchd stands in for a reloader, so the project is then looked at as usual.
	processes = slices.DeleteFunc(processes, func(p process) bool { return slices.ContainsFunc(set.Expand(p.line), isReloader) })
	var webLine string
	if i := slices.IndexFunc(processes, func(p process) bool { return p.name == "web" }); i >= 0 && !main.Imported && !startsFrontEnd(cfg, set, processes[i].line) {
		webLine = processes[i].line
		processes = slices.Delete(processes, i, i+1)
	}
	if s, ok := goRun(webLine); ok {
		main.Entry, main.Env, main.Args, main.BuildFlag = s.Entry, s.Env, slices.Concat(s.Args, main.Args), slices.Concat(s.BuildFlag, main.BuildFlag)
	} else {
		main.Run = cmp.Or(webLine, main.Run)
	}
	plan.Main, err = findApp(main)
	if err != nil {
		return plan, err
	}
	if webLine != "" {
		plan.Main.Why += ", from " + procfileName
	}
	for _, p := range processes {
		service := keptCommand(cfg, cfg.Dir, p.line, fmt.Sprintf("runs `%s`, from %s", p.line, procfileName))
		if s, ok := goRun(p.line); ok {
			if service, err = findApp(cfg.ForService(s)); err != nil {
				return plan, fmt.Errorf("%s: %s: %w", procfileName, p.name, err)
			}
			service.Why += ", from " + procfileName
		}
		isMain := service.Engine == "go" && slices.Equal(goPrograms(service), goPrograms(plan.Main)) && len(service.Config.Args) == 0
		switch {
		case isMain:
			maps.Copy(plan.Main.Config.EnsureEnv(), service.Config.Env)
		case startsFrontEnd(cfg, set, p.line):
			plan.frontEndName = p.name // it is found as any other front end is, with its routes
		default:
			plan.addService(service, p.name)
		}
	}
	return plan, nil
}

// startsFrontEnd reports whether a line runs the dev script of a front end that watchd would find by itself.
func startsFrontEnd(cfg *config.Config, set tasks.Set, line string) bool {
	front, ok := findFrontEnd(cfg, cfg.Dir)
	if !ok {
		return false
	}
	if front.pkg.Dir != cfg.Dir {
		inItsDir := regexp.MustCompile(`(cd|--prefix|--dir|--cwd|-C)[ =](\./)?` + regexp.QuoteMeta(cfg.Name(front.pkg.Dir)) + `/?\s`).MatchString(line + " ")
		return inItsDir && slices.ContainsFunc(strings.Fields(line), func(word string) bool { return word == front.part.Name || word == front.server.Program })
	}
	return slices.ContainsFunc(set.Expand(line), func(c tasks.Command) bool {
		name, args := c.Program()
		return slices.Equal(append([]string{name}, args...), front.script.Words)
	})
}
