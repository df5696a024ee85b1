// Package editor shows a place in the user's editor.
package editor

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// Open starts the editor on a file of the project in dir, and does not wait for it.
// The name comes from a web page, so it is checked, and no shell ever sees it.
func Open(dir, file string, line, column int) error {
	path, err := resolve(dir, file)
	if err != nil {
		return err
	}
	words := find()
	if words == nil {
		return errors.New("none was found; set WATCHD_EDITOR, as in WATCHD_EDITOR=code")
	}
	cmd := exec.Command(words[0], slices.Concat(words[1:], arguments(words[0], path, max(line, 1), max(column, 1)))...)
	if err := cmd.Start(); err != nil {
		return err
	}
	go func() { _ = cmd.Wait() }() // an editor may outlive watchd
	return nil
}

func resolve(dir, file string) (string, error) {
	// On Windows, editors are often batch files, and cmd reads their arguments again.
	if strings.ContainsAny(file, ";&|<>`$%^!\"'\n\r\x00") {
		return "", fmt.Errorf("%q has shell characters", file)
	}
	path, err := paths.Resolve(filepath.Join(dir, file))
	rel, _ := filepath.Rel(dir, path)
	if err != nil || !filepath.IsLocal(file) || !filepath.IsLocal(rel) || !isFile(path) {
		return "", fmt.Errorf("%q is not a file in the project", file)
	}
	return path, nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// find returns the editor's command, or nil. Unless WATCHD_EDITOR names one, it skips editors that need the
// terminal, which watchd is using.
func find() []string {
	for _, variable := range []string{"WATCHD_EDITOR", "VISUAL", "EDITOR"} {
		value := os.Getenv(variable)
		words, plain := shellwords.Split(value)
		if isFile(value) || value != "" && !plain {
			words = []string{value}
		}
		inTerminal := len(words) > 0 && slices.Contains([]string{"vi", "vim", "nvim", "nano", "pico", "micro", "hx", "kak", "ed"}, name(words[0]))
		if len(words) > 0 && (!inTerminal || variable == "WATCHD_EDITOR") {
			return words
		}
	}
	for _, program := range []string{"code", "cursor", "zed", "codium", "goland", "idea", "webstorm", "subl"} {
		if _, err := exec.LookPath(program); err == nil {
			return []string{program}
		}
	}
	return nil
}

func name(program string) string {
	return strings.ToLower(strings.TrimSuffix(filepath.Base(program), filepath.Ext(program)))
}

func arguments(program, path string, line, column int) []string {
	place := fmt.Sprintf("%s:%d:%d", path, line, column)
	switch name(program) {
	case "code", "code-insiders", "codium", "cursor", "windsurf":
		return []string{"--goto", place}
	case "zed", "subl", "hx":
		return []string{place}
	case "goland", "idea", "webstorm", "pycharm":
		return []string{"--line", strconv.Itoa(line), "--column", strconv.Itoa(column), path}
	}
	return []string{"+" + strconv.Itoa(line), path}
}
