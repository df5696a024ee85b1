package tools

import (
	"cmp"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"go.yaml.in/yaml/v3"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/text/sharedfile"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// checkoutSlack is how much older than its input a generated file may be, since a checkout writes them in any order.
const checkoutSlack = 5 * time.Second

func findSqlc(p Project) Use {
	at := slices.IndexFunc(p.Files, func(name string) bool {
		return slices.Contains([]string{"sqlc.yaml", "sqlc.yml", "sqlc.json"}, path.Base(name))
	})
	if at < 0 {
		return Use{}
	}
	name := p.Files[at]
	dir := filepath.Join(p.Dir, path.Dir(name))
	inputs, outputs := readSqlcFile(filepath.Join(p.Dir, name))
	program := locate(dir, "sqlc")
	step := &config.Step{Run: cmp.Or(program, "sqlc") + " generate", Watch: append(inputs, path.Base(name)), Dir: dir}
	// Generated code is usually committed, and another version of sqlc would rewrite all of it for nothing.
	newestInput, newestOutput := newest(dir, inputs, ".sql"), newest(dir, outputs, ".go")
	step.UpToDate = !newestOutput.IsZero() && (program == "" || newestOutput.Add(checkoutSlack).After(newestInput))
	// The output may lie inside a directory of inputs.
	patterns := *step
	step.Match = func(file string) bool { return path.Ext(file) != ".go" && patterns.Watches(file) }

	use := Use{Step: step, Files: []string{name}, Found: fmt.Sprintf("`%s` runs when the queries or the schema change", step.Run)}
	if program == "" {
		step.Missing = "sqlc is not installed, and " + name + " needs it. Run `go get -tool github.com/sqlc-dev/sqlc/cmd/sqlc@latest`"
		use.Found, use.Notices, use.Files = "", []string{step.Missing}, append(use.Files, "go.mod")
	}
	return use
}

// readSqlcFile returns the paths of the queries and schemas, and those of the generated packages.
// It knows both versions of the file. If that cannot be read, every SQL file counts, and sqlc will say what is wrong.
func readSqlcFile(file string) (inputs, outputs []string) {
	type entry struct {
		Queries, Schema any
		Path            string
		Gen             struct{ Go struct{ Out string } }
	}
	var settings struct{ SQL, Packages []entry }
	text, _ := textfile.Read(file)
	if yaml.Unmarshal([]byte(text), &settings) != nil {
		return []string{"**/*.sql"}, nil
	}
	for _, e := range slices.Concat(settings.SQL, settings.Packages) {
		for _, value := range []any{e.Queries, e.Schema} {
			list, isList := value.([]any)
			if !isList {
				list = []any{value}
			}
			for _, item := range list {
				if name, ok := item.(string); ok && path.Clean(name) == "." {
					inputs = append(inputs, "*.sql")
				} else if ok {
					inputs = append(inputs, path.Clean(name))
				}
			}
		}
		outputs = append(outputs, cmp.Or(e.Gen.Go.Out, e.Path))
	}
	return inputs, outputs
}

// newest returns the latest time at which a file with that extension was changed, among the named files, directories and patterns.
func newest(dir string, names []string, ext string) (latest time.Time) {
	for _, name := range names {
		for _, pattern := range []string{name, path.Join(name, "*")} {
			base, rest := doublestar.SplitPattern(filepath.ToSlash(pattern)) // the base may lie above dir
			tree := sharedfile.Dir(filepath.Join(dir, base))
			matches, _ := fs.Glob(tree, rest)
			for _, match := range matches {
				if info, err := tree.Stat(match); err == nil && strings.HasSuffix(match, ext) && info.ModTime().After(latest) {
					latest = info.ModTime()
				}
			}
		}
	}
	return latest
}
