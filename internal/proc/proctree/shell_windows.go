package proctree

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
)

// Shell returns the command for a line that the user wrote.
func Shell(line string) *exec.Cmd {
	line = strings.TrimSpace(line)
	cmd := exec.Command(cmp.Or(os.Getenv("ComSpec"), "cmd.exe"))
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd /d /v:off /s /c "` + withWindowsPrograms(line) + `"`} // cmd has its own quoting
	if strings.ContainsAny(line, "\r\n") {
		cmd.Err = errors.New("cmd.exe would drop all after the line break. Join the lines with &&")
	}
	return cmd
}

var programWithSlash = regexp.MustCompile(`(^|&&\s*)(\.\.?/|node_modules/)[\w./-]*`)

// withWindowsPrograms writes a program such as ./tmp/main with backslashes. cmd takes a slash for an option.
func withWindowsPrograms(line string) string {
	for _, m := range programWithSlash.FindAllStringIndex(line, -1) {
		if isQuoted := strings.Count(line[:m[0]], `"`)%2 == 1; !isQuoted {
			line = line[:m[0]] + filepath.FromSlash(line[m[0]:m[1]]) + line[m[1]:]
		}
	}
	return line
}
