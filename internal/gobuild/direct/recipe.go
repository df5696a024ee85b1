package direct

import (
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A call is one run of the compiler or the linker, without its output and its inputs.
type call struct {
	tool  string
	flags []string
	env   []string
	// config is the import configuration. takeImports removes its packagefile lines, and puts
	// their import paths in imports.
	config  string
	imports []string
	embeds  string
	inputs  []string // as the go command printed them
}

// A recipe is how the go command would build a program.
type recipe struct {
	compiles map[string]*call // by import path; only those that can be repeated
	link     *call
	main     string
}

var (
	hereDocument = regexp.MustCompile(`^cat >(\S+) << 'EOF' # internal$`)
	oneLineFile  = regexp.MustCompile(`^echo '(.*)' > (\S+) # internal$`)
	setsVariable = regexp.MustCompile(`^(\w+)='([^']*)' `)
)

// parseRecipe reads what `go build -n -a` prints. The tools are those in toolDir.
func parseRecipe(script, toolDir string) (*recipe, error) {
	files := map[string]string{}
	byOutput := map[string]*call{}
	r := &recipe{compiles: map[string]*call{}}
	for lines := strings.Split(script, "\n"); len(lines) > 0; lines = lines[1:] {
		line := lines[0]
		if m := hereDocument.FindStringSubmatch(line); m != nil {
			end := slices.IndexFunc(lines, func(l string) bool { return l == "EOF" || l == "}EOF" })
			if end < 0 {
				return nil, errors.New("a file in the go command's script has no end")
			}
			files[m[1]], lines = strings.TrimSuffix(strings.Join(lines[1:end+1], "\n"), "EOF"), lines[end:]
			continue
		}
		if m := oneLineFile.FindStringSubmatch(line); m != nil {
			files[m[2]] = m[1] + "\n"
			continue
		}
		var env []string
		for m := setsVariable.FindStringSubmatch(line); m != nil; m = setsVariable.FindStringSubmatch(line) {
			env, line = append(env, m[1]+"="+m[2]), line[len(m[0]):]
		}
		words := splitWords(line)
		if len(words) < 2 || filepath.Dir(words[0]) != toolDir {
			continue
		}
		switch strings.TrimSuffix(filepath.Base(words[0]), ".exe") {
		case "compile":
			if pack := slices.Index(words, "-pack"); pack > 0 && slices.Contains(words, "-complete") { // no assembly, C or .syso
				c, output := newCall(words[:pack+1], words[pack+1:], env, files)
				byOutput[output] = c
			}
		case "link":
			r.link, _ = newCall(words[:len(words)-1], words[len(words)-1:], env, files)
		}
	}
	if r.link == nil {
		return nil, errors.New("the linker is not called in a way that can be repeated")
	}
	for _, c := range byOutput {
		c.takeImports(nil)
	}
	r.link.takeImports(func(path, archive string) {
		if c := byOutput[filepath.ToSlash(archive)]; c != nil {
			r.compiles[path] = c
		}
		if filepath.ToSlash(archive) == filepath.ToSlash(r.link.inputs[0]) {
			r.main = path
		}
	})
	if r.main == "" {
		return nil, errors.New("the linker's input is not a package")
	}
	return r, nil
}

// newCall parses one command of the script. The call is nil if it cannot be repeated, because
// it needs a file that an earlier command of the script made.
func newCall(words, inputs, env []string, files map[string]string) (c *call, output string) {
	c = &call{tool: words[0], inputs: inputs, env: env}
	for i := 1; i < len(words); i++ {
		word, value := words[i], words[min(i+1, len(words)-1)]
		switch {
		case word == "-o":
			output, i = filepath.ToSlash(value), i+1
		case word == "-importcfg":
			c.config, i = files[value], i+1
		case word == "-embedcfg":
			c.embeds, i = files[value], i+1
		case word == "-buildid":
			i++
		case word == "-trimpath":
			c.flags, i = append(c.flags, word, value), i+1
		case strings.HasPrefix(word, "-buildid="):
		case strings.Contains(word, "$WORK"), strings.Contains(" "+word, " ."): // the script has "." for its directory
			return nil, output
		default:
			c.flags = append(c.flags, word)
		}
	}
	if c.config == "" {
		return nil, output
	}
	return c, output
}

func (c *call) takeImports(each func(path, archive string)) {
	if c == nil {
		return
	}
	var rest strings.Builder
	for line := range strings.Lines(c.config) {
		entry, ok := strings.CutPrefix(strings.TrimSuffix(line, "\n"), "packagefile ")
		if !ok {
			rest.WriteString(line)
			continue
		}
		path, archive, _ := strings.Cut(entry, "=")
		c.imports = append(c.imports, path)
		if each != nil {
			each(path, archive)
		}
	}
	c.config = rest.String()
}

// splitWords splits a line of the script into words, and undoes the go command's quoting,
// which is that of Go strings. It returns nil if a quoted word is not a valid Go string.
func splitWords(line string) (words []string) {
	for line != "" {
		word, rest, _ := strings.Cut(line, " ")
		if line[0] == '"' {
			quoted, err := strconv.QuotedPrefix(line)
			if err != nil {
				return nil
			}
			word, _ = strconv.Unquote(quoted)
			rest = strings.TrimPrefix(line[len(quoted):], " ")
		}
		words, line = append(words, word), rest
	}
	return words
}
