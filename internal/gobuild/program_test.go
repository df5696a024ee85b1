package gobuild

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

var choice = regexp.MustCompile(`(?s)«(?:(\w+)=)?(.*?)»`)

// A program is a project with a builder. Its files may have choices, as testdata/program.txtar explains.
type program struct {
	*testing.T
	dir     string
	builder *Builder
	sources []txtar.File
	choices []string       // their names; one without is named by its file and its number
	options map[string]int // how many texts each choice has
	chosen  map[string]int
}

func newProgram(t *testing.T, opts Options, more map[string]string) *program {
	archive, err := txtar.ParseFile("testdata/program.txtar")
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range more {
		archive.Files = append(archive.Files, txtar.File{Name: name, Data: []byte(content)})
	}
	return newProgramOf(t, opts, archive.Files...)
}

func newProgramOf(t *testing.T, opts Options, sources ...txtar.File) *program {
	p := &program{T: t, dir: testenv.Project(t, nil), sources: sources, options: map[string]int{}, chosen: map[string]int{}}
	opts.Dir, opts.Env = p.dir, append([]string{"GOFLAGS=-buildvcs=false"}, opts.Env...) // the tests may run with -race
	p.builder = New(opts)
	t.Cleanup(p.builder.Close)
	p.save()
	return p
}

// save writes the files that differ, and tells the builder.
func (p *program) save() {
	for _, source := range p.sources {
		number := 0
		text := choice.ReplaceAllStringFunc(string(source.Data), func(match string) string {
			m := choice.FindStringSubmatch(match)
			name, texts := m[1], strings.Split(m[2], "¦")
			if number++; name == "" {
				name = fmt.Sprint(source.Name, "#", number)
			}
			if !slices.Contains(p.choices, name) {
				p.choices, p.options[name] = append(p.choices, name), len(texts)
			}
			return texts[p.chosen[name]]
		})
		path := filepath.Join(p.dir, source.Name)
		old, err := os.ReadFile(path)
		switch absent := filepath.Ext(path) == ".go" && strings.TrimSpace(text) == ""; {
		case absent && err == nil:
			_ = os.Remove(path)
		case absent, err == nil && string(old) == text:
			continue
		default:
			testenv.Write(p, p.dir, source.Name, text)
		}
		p.builder.Changed(path)
	}
}

// build returns the executable once the builder is ready for the next edit.
func (p *program) build() (string, Result) {
	p.Helper()
	output := filepath.Join(p.TempDir(), "app.exe")
	result, err := p.builder.Build(p.Context(), output)
	if err != nil {
		p.Fatalf("%v: %v", p.chosen, err)
	}
	p.builder.Prepare(func() (string, error) { return p.TempDir(), nil })
	if p.builder.base != nil {
		p.builder.base.finishStudy()
	}
	return output, result
}

func (p *program) output(executable string) string {
	p.Helper()
	cmd := exec.Command(executable)
	cmd.Env = append(os.Environ(), "GOGC=1", "GODEBUG=gccheckmark=1,clobberfree=1")
	out, err := cmd.CombinedOutput()
	if err != nil {
		p.Fatalf("%v: %v\n%s", p.chosen, err, out)
	}
	return string(out)
}

// agree saves and builds, and compares what the program prints with what it prints after go build.
func (p *program) agree() Result {
	p.Helper()
	p.save()
	built, result := p.build()
	reference := filepath.Join(p.TempDir(), "reference.exe")
	if _, _, err := p.builder.run(p.Context(), p.TempDir(), append([]string{"build", "-o", reference}, p.builder.arguments()...)); err != nil {
		p.Fatal(err)
	}
	got, want := strings.Split(p.output(built), "\n"), strings.Split(p.output(reference), "\n")
	for i := range max(len(got), len(want)) {
		if i >= min(len(got), len(want)) || got[i] != want[i] {
			p.Fatalf("%v, %v: line %d differs\n%s: %s\ngo build: %s", p.chosen, result, i+1, result.Method, got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
		}
	}
	_, _ = os.Remove(built), os.Remove(reference)
	return result
}
