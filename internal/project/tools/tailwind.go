package tools

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/tasks"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

var (
	tailwindPrograms = regexp.MustCompile(`^(tailwind|tailwindcss(-[\w-]+)?|@tailwindcss/cli|gotailwind)$`)
	tailwindSource   = regexp.MustCompile(`(?m)^\s*(@tailwind\s+\w+|@import\s+(url\()?["']tailwindcss["'/])`)
	stylesheetLink   = regexp.MustCompile(`href=\{?\s*["'\x60]([\w./-]+\.css)[?"'\x60]`)
)

// A tailwindCall is the arguments with which a project runs Tailwind.
type tailwindCall struct {
	// dir is absolute. The files are relative to it.
	dir, input, output string
	// program is set if the project keeps its own copy, such as "./tailwindcss".
	program string
	more    []string
	// source says where these come from.
	source string
}

// TailwindSources returns those of the project's stylesheets that Tailwind has to compile.
func TailwindSources(p Project) []string {
	return slices.DeleteFunc(p.withSuffix(".css"), func(name string) bool {
		text, _ := textfile.Read(filepath.Join(p.Dir, name))
		return !tailwindSource.MatchString(text)
	})
}

// TailwindAdvice returns the lines that make watchd run Tailwind on a stylesheet.
func TailwindAdvice(input string) string {
	output := path.Join(path.Dir(input), "tailwind.out.css")
	return fmt.Sprintf("Add these lines to watchd.toml, with the file that your pages load after -o:\n[[service]]\nname = \"tailwind\"\nrun = %q",
		"tailwindcss "+shellwords.Join([]string{"-i", input, "-o", output, "--watch"}))
}

func findTailwind(p Project) Use {
	sources := TailwindSources(p)
	call, ok := tailwindFromTasks(p.Dir, p.Tasks)
	for _, source := range sources {
		// The command may be in a package.json nearer to the stylesheet.
		for dir := path.Dir(source); !ok && dir != "."; dir = path.Dir(dir) {
			call, ok = tailwindFromTasks(filepath.Join(p.Dir, dir), tasks.Read(filepath.Join(p.Dir, dir)))
		}
	}
	if !ok && len(sources) == 1 {
		call, ok = tailwindFromPages(p, sources[0])
	}
	switch {
	case !ok && len(sources) == 0:
		return Use{}
	case !ok:
		return Use{Notices: []string{sources[0] + " needs Tailwind, and nothing shows where its output goes, so it is not compiled. " + TailwindAdvice(sources[0])}}
	}

	program := call.program
	if program == "" || !paths.IsFile(filepath.Join(call.dir, program)) {
		program = locate(call.dir, "gotailwind", "tailwindcss")
	}
	args := shellwords.Join(slices.Concat([]string{"-i", call.input, "-o", call.output}, call.more))
	line := cmp.Or(filepath.FromSlash(program), "tailwindcss") + " " + args
	w := &Watcher{
		Run: line + " --watch", Once: line + " --minify", ReadyText: "Done in",
		Dir: call.dir, Input: filepath.Join(call.dir, call.input), Output: filepath.Join(call.dir, call.output),
	}
	use := Use{Watcher: w, Found: fmt.Sprintf("`%s` is kept running, as %s", w.Run, call.source)}
	if program == "" {
		w.Missing = fmt.Sprintf("Tailwind is not installed, and %s needs it. Run `%s`", call.input, tailwindInstall(call))
		use.Found, use.Notices, use.Files = "", []string{w.Missing}, []string{filepath.Join(call.dir, "node_modules", ".bin", "tailwindcss")}
	}
	return use
}

// tailwindInstall returns the command that installs the version for which the input is written.
func tailwindInstall(call tailwindCall) string {
	pkg, _ := npm.Read(call.dir)
	text, _ := textfile.Read(filepath.Join(call.dir, call.input))
	switch {
	case pkg.DependsOn("tailwindcss", "@tailwindcss/cli") && pkg.LacksInstall():
		return pkg.Manager() + " install"
	case strings.Contains(text, "@tailwind "):
		return pkg.AddLine() + " tailwindcss@3"
	}
	return pkg.AddLine() + " tailwindcss @tailwindcss/cli"
}

// tailwindFromTasks finds a command with an input and an output. It prefers the one for development.
func tailwindFromTasks(dir string, set tasks.Set) (best tailwindCall, found bool) {
	bestRank := -1
	for _, c := range set.All() {
		name, args := c.Program()
		call := tailwindCall{dir: dir, input: FlagValue(args, "-i", "--input"), output: FlagValue(args, "-o", "--output"), source: c.File + " has it"}
		if !tailwindPrograms.MatchString(name) || call.output == "" || !paths.IsFile(filepath.Join(dir, call.input)) {
			continue
		}
		if strings.ContainsAny(c.Words[0], `/\`) && !strings.Contains(c.Words[0], "node_modules") {
			call.program = c.Words[0]
		}
		for _, names := range [][]string{{"--config", "-c"}, {"--content"}} {
			if value := FlagValue(args, names...); value != "" {
				call.more = append(call.more, names[0], value)
			}
		}
		if slices.Contains(args, "--postcss") {
			call.more = append(call.more, "--postcss")
		}
		rank := 1
		switch {
		case slices.ContainsFunc(args, func(arg string) bool { return arg == "-w" || strings.HasPrefix(arg, "--watch") }):
			rank = 2
		case slices.Contains(args, "--minify"), slices.Contains(args, "-m"):
			rank = 0
		}
		if rank > bestRank {
			best, bestRank = call, rank
		}
	}
	return best, bestRank >= 0
}

// tailwindFromPages looks for the one stylesheet that pages link to and that Tailwind has made, or that does not exist
// yet. Any other file was written by a person, and must not be overwritten.
func tailwindFromPages(p Project, input string) (tailwindCall, bool) {
	var outputs []string
	for _, name := range p.Files {
		if !filekind.IsTemplate(name) && path.Ext(name) != ".templ" && (path.Ext(name) != ".go" || strings.HasSuffix(name, "_templ.go")) {
			continue
		}
		text, _ := textfile.Read(filepath.Join(p.Dir, name))
		for _, link := range stylesheetLink.FindAllStringSubmatch(text, -1) {
			file := p.fileOfURL(link[1])
			content, err := textfile.Read(filepath.Join(p.Dir, file))
			generated := err != nil || strings.TrimSpace(content) == "" || regexp.MustCompile(`tailwindcss v\d`).MatchString(content)
			if file != "" && file != input && generated && !slices.Contains(outputs, file) {
				outputs = append(outputs, file)
			}
		}
	}
	if len(outputs) != 1 {
		return tailwindCall{}, false
	}
	return tailwindCall{dir: p.Dir, input: input, output: outputs[0], source: "the pages load " + outputs[0]}, true
}

// fileOfURL returns the project's file for a URL path, going by the one directory whose path ends like the URL's. It returns "" if that is not clear.
func (p Project) fileOfURL(url string) string {
	if strings.HasPrefix(url, "//") {
		return ""
	}
	wanted := path.Clean("/" + path.Dir(url))
	var dirs []string
	for _, name := range p.Files {
		for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
			if (strings.HasSuffix("/"+dir, wanted) || wanted == "/" && dir == "public") && !slices.Contains(dirs, dir) {
				dirs = append(dirs, dir)
			}
		}
	}
	if len(dirs) == 0 && wanted == "/" && slices.Contains(p.Files, "index.html") {
		dirs = []string{"."}
	}
	if len(dirs) != 1 {
		return ""
	}
	return path.Join(dirs[0], path.Base(url))
}
