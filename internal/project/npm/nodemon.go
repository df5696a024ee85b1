package npm

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/watchd-dev/watchd/internal/text/datafile"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// NodemonFile is where nodemon's settings usually are.
const NodemonFile = "nodemon.json"

// Watched is the files for which nodemon would restart an app.
type Watched struct {
	// Paths and Ignored hold files, directories and patterns.
	Paths, Ignored []string
	Extensions     []string // without the dot
}

// Has reports whether a file, by its slash-separated path in the package, is one of them.
func (w *Watched) Has(name string) bool {
	covers := func(pattern string) bool {
		pattern = path.Clean(pattern)
		return pattern == "." || doublestar.MatchUnvalidated(pattern, name) || doublestar.MatchUnvalidated(pattern+"/**", name)
	}
	ignores := func(pattern string) bool { return covers(pattern) || covers("**/"+path.Clean(pattern)) }
	if slices.ContainsFunc(w.Ignored, ignores) {
		return false
	}
	namesTheFile := func(pattern string) bool {
		return path.Ext(pattern) != "" && covers(pattern) && path.Ext(pattern) == path.Ext(name)
	}
	hasExtension := slices.Contains(w.Extensions, strings.TrimPrefix(path.Ext(name), ".")) || slices.Contains(w.Extensions, "*")
	return slices.ContainsFunc(w.Paths, namesTheFile) || hasExtension && (len(w.Paths) == 0 || slices.ContainsFunc(w.Paths, covers))
}

// nodemonSettings are those of its file, overridden by its flags.
type nodemonSettings struct {
	values map[string]any
	// words has what nodemon passes on: flags for Node.js, the script, and its arguments.
	words []string
}

func (n nodemonSettings) text(key string) string {
	text, _ := n.values[key].(string)
	return text
}

// list takes one string for a list of one, as nodemon does.
func (n nodemonSettings) list(key string) (all []string) {
	if text := n.text(key); text != "" {
		return []string{text}
	}
	items, _ := n.values[key].([]any)
	for _, item := range items {
		all = append(all, fmt.Sprint(item))
	}
	return all
}

// readNodemon replaces the launch's nodemon command by the one that nodemon would run.
func (p *Package) readNodemon(l *Launch) error {
	n, err := p.nodemonSettings(l.Words[1:])
	if err != nil {
		return err
	}
	if n.values["events"] != nil || n.values["cwd"] != nil {
		return errors.New("has nodemon run commands for events, or change its directory")
	}
	env, _ := n.values["env"].(map[string]any)
	for name, value := range env {
		l.Env[name] = fmt.Sprint(value)
	}
	l.Signal = n.text("signal")
	if extensions := strings.Join(n.list("ext"), ","); extensions != "" || n.values["watch"] != nil {
		l.Watched = &Watched{
			Paths: n.list("watch"), Ignored: n.list("ignore"),
			Extensions: strings.FieldsFunc(cmp.Or(extensions, "js,mjs,cjs,json"), func(r rune) bool { return r == ',' || r == ' ' || r == '.' }),
		}
	}

	words, command := slices.Concat(n.list("nodeArgs"), n.words), n.text("exec")
	script := slices.IndexFunc(n.words, func(word string) bool { return !strings.HasPrefix(word, "-") })
	if script < 0 && (len(strings.Fields(command)) <= 1 || n.text("script") != "") {
		words = append(words, cmp.Or(n.text("script"), "."))
	}
	if byExtension, _ := n.values["execMap"].(map[string]any); command == "" && len(words) > 0 {
		named := p.resolveEntry(words[len(words)-1])
		if script >= 0 {
			named = p.resolveEntry(n.words[script])
		}
		command, _ = byExtension[strings.TrimPrefix(path.Ext(named), ".")].(string)
	}
	before := len(l.Before)
	if err := p.readLine(&l.Script, cmp.Or(command, "node"), slices.Concat(words, n.list("args")), 0); err != nil {
		return err
	}
	if len(l.Before) > before {
		return fmt.Errorf("has nodemon run `%s` at each restart", l.Before[before])
	}
	return nil
}

func (p *Package) nodemonSettings(args []string) (nodemonSettings, error) {
	keys := map[string]string{
		"-w": "watch", "--watch": "watch", "-i": "ignore", "--ignore": "ignore", "-e": "ext", "--ext": "ext", "-x": "exec", "--exec": "exec",
		"-s": "signal", "--signal": "signal", "-d": "delay", "--delay": "delay", "-P": "poll", "--polling-interval": "poll", "--config": "config", "--cwd": "cwd",
	}
	switches := []string{"-L", "--legacy-watch", "-q", "--quiet", "-V", "--verbose", "-I", "--no-stdin", "--exitcrash", "--no-colours", "--no-colors", "--no-update-notifier", "--spawn"}
	flags := nodemonSettings{values: map[string]any{}}
	for ; len(args) > 0; args = args[1:] {
		flag, value, hasValue := strings.Cut(args[0], "=")
		switch key := keys[flag]; {
		case flag == "--":
			flags.words, args = append(flags.words, args[1:]...), args[len(args)-1:]
		case key == "":
			if !slices.Contains(switches, flag) {
				flags.words = append(flags.words, args[0])
			}
		case !hasValue && len(args) == 1:
			return flags, fmt.Errorf("gives %s no value", shellwords.Join(args))
		default:
			if !hasValue {
				value, args = args[1], args[1:]
			}
			if key == "watch" || key == "ignore" {
				list, _ := flags.values[key].([]any)
				flags.values[key] = append(list, value)
			} else {
				flags.values[key] = value
			}
		}
	}

	var file map[string]any
	found, err := datafile.Read(p.Dir, cmp.Or(flags.text("config"), NodemonFile), &file)
	if err != nil {
		return flags, fmt.Errorf("has settings for nodemon that cannot be read (%w)", err)
	}
	if !found {
		file = p.NodemonConfig
	}
	for key, value := range file {
		if flags.values[key] == nil {
			flags.values[key] = value
		}
	}
	return flags, nil
}
