//go:build linux

package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"
)

// An everydayEdit is one entry of testdata/everyday.toml, which explains the fields.
type everydayEdit struct {
	Name, Path, Want string
	Changes          []struct{ File, Old, New string } `toml:"change"`
}

// A savedFile is the whole new text of a file.
type savedFile struct{ name, text string }

// everyday applies a list of varied edits to the shop. Every edit counts, including the first.
func (b *bench) everyday() {
	var list struct {
		Edits []everydayEdit `toml:"edit"`
	}
	check(toml.Unmarshal(must(testdata.ReadFile("testdata/everyday.toml")), &list))
	a := shop("main.go")
	a.pause = 1500 * time.Millisecond
	for _, t := range b.chosen(b.goTools()...) {
		heading(fmt.Sprintf("The shop, everyday edits under %s, %s", t.name, b.goVersion), "edit", "files", "build", "time")
		b.with(t, a, func(s *server) {
			var all times
			var total time.Duration
			var patches int
			for i, edit := range list.Edits {
				files := edit.files(s.dir)
				took := s.apply(edit, files)
				build := s.builds()[i]
				row(edit.Name, len(files), build, took)
				all, total = append(all, took), total+took
				if strings.Trim(strings.ReplaceAll(build, patched, ""), " +") == "" {
					patches++
				}
			}
			fmt.Printf("\n%d of %d edits (%.0f%%) were patched. The median is %s, and the mean is %s. Builds: %s.\n",
				patches, len(all), 100*float64(patches)/float64(len(all)),
				milliseconds(all.median()), milliseconds(total/time.Duration(len(all))), tally(s.builds()))
		})
	}
}

// files returns the files that the edit changes, without writing them.
func (e everydayEdit) files(dir string) (files []savedFile) {
	for _, change := range e.Changes {
		i := slices.IndexFunc(files, func(f savedFile) bool { return f.name == change.File })
		if i < 0 {
			text, err := os.ReadFile(filepath.Join(dir, change.File))
			if !errors.Is(err, fs.ErrNotExist) {
				check(err)
			}
			i, files = len(files), append(files, savedFile{change.File, string(text)})
		}
		if change.Old == "" {
			files[i].text += change.New
		} else if n := strings.Count(files[i].text, change.Old); n == 1 {
			files[i].text = strings.Replace(files[i].text, change.Old, change.New, 1)
		} else {
			check(fmt.Errorf("edit %q: %s has %q %d times, not once", e.Name, change.File, change.Old, n))
		}
	}
	return files
}

// apply saves the files together, as an editor's "save all" does, and returns the time until the edit is live.
func (s *server) apply(e everydayEdit, files []savedFile) time.Duration {
	if body, err := s.get(e.Path); err == nil && strings.Contains(body, e.Want) {
		check(fmt.Errorf("edit %q: %s has %q even before the edit", e.Name, e.Path, e.Want))
	}
	time.Sleep(s.pause)
	began := time.Now()
	s.saves = append(s.saves, began)
	for _, f := range files {
		write(s.dir, f.name, f.text)
	}
	s.await(e.Path, e.Want)
	return time.Since(began)
}
