//go:build linux

package chaos_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/test/testenv"
)

// A disk changes the project, and knows what it should now serve. Each action describes itself.
type disk struct {
	app
	t      *testing.T
	random *rand.Rand
	dir    string

	edits   int
	words   [2]int
	broken  [2]bool
	missing bool // lib/
}

func (d *disk) answer() string { return fmt.Sprintf("%04d %04d", d.words[0], d.words[1]) }

// faulty lists the files that an error may name.
func (d *disk) faulty() (names []string) {
	if d.broken[0] {
		names = append(names, d.parts[0])
	}
	if d.missing {
		names = append(names, d.main)
	} else if d.broken[1] {
		names = append(names, d.parts[1])
	}
	return names
}

func (d *disk) check(err error) {
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d *disk) content(part int) string {
	text := fmt.Sprintf(d.formats[part], d.words[part])
	if d.broken[part] {
		text = strings.Replace(text, `"`, `)"`, 1)
	}
	return text
}

// save writes a part in the style of some editor.
func (d *disk) save(part int) string {
	path, content := filepath.Join(d.dir, d.parts[part]), []byte(d.content(part))
	d.check(os.MkdirAll(filepath.Dir(path), 0o755))
	d.missing = d.missing && part == 0
	style := []string{"in place", "by rename", "with a backup", "in two writes", "after removal"}[d.random.IntN(5)]
	switch style {
	case "by rename":
		d.check(os.WriteFile(path+"___jb_tmp___", content, 0o644))
		d.check(os.Rename(path+"___jb_tmp___", path))
	case "with a backup":
		_ = os.Rename(path, path+"~")
		d.check(os.WriteFile(path, content, 0o644))
		_ = os.Remove(path + "~")
	case "in two writes":
		f, err := os.Create(path)
		d.check(err)
		for _, piece := range [][]byte{content[:len(content)/2], content[len(content)/2:]} {
			_, err = f.Write(piece)
			d.check(err)
		}
		d.check(f.Close())
	case "after removal":
		_ = os.Remove(path)
		fallthrough
	default:
		d.check(os.WriteFile(path, content, 0o644))
	}
	return d.parts[part] + " " + style
}

func (d *disk) edit(part int) string {
	d.edits++
	d.words[part], d.broken[part] = d.edits, false
	return "edit " + d.save(part)
}

func (d *disk) editAndUndo(part int) string {
	word, broken := d.words[part], d.broken[part]
	edit := d.edit(part)
	d.words[part], d.broken[part] = word, broken
	return edit + ", undo " + d.save(part)
}

func (d *disk) spoil(part int) string {
	d.broken[part] = true
	return "break " + d.save(part)
}

func (d *disk) mend() string {
	done := "mend"
	for part, broken := range d.broken {
		if broken || part == 1 && d.missing {
			d.broken[part] = false
			done += " " + d.save(part)
		}
	}
	return done
}

func (d *disk) changeNothing(part int) string {
	saved := d.save(part)
	path := filepath.Join(d.dir, d.parts[part])
	d.check(os.Chtimes(path, time.Time{}, time.Unix(d.random.Int64N(1<<31), 0)))
	for _, name := range []string{".a.swp", "4913", "app.log"} {
		testenv.Write(d.t, filepath.Dir(path), name, fmt.Sprint(d.random.Int()))
	}
	return "same bytes " + saved
}

func (d *disk) takeDirectory() string {
	lib, away := filepath.Join(d.dir, "lib"), filepath.Join(d.dir, "away")
	d.missing = true
	if d.random.IntN(2) == 0 {
		d.check(os.RemoveAll(lib))
		return "remove lib"
	}
	d.check(os.RemoveAll(away))
	_ = os.Rename(lib, away)
	return "rename lib"
}

// replaceDirectory moves one into place that has its files already.
func (d *disk) replaceDirectory() string {
	d.edits++
	d.words[1], d.broken[1] = d.edits, false
	testenv.Write(d.t, filepath.Join(d.dir, ".draft"), d.parts[1], d.content(1))
	taken := d.takeDirectory()
	d.check(os.Rename(filepath.Join(d.dir, ".draft", "lib"), filepath.Join(d.dir, "lib")))
	d.missing = false
	return taken + " and move in another"
}
