package buildcmd

import (
	"fmt"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/text/shellwords"
)

// splitWindowsChain is splitChain for cmd.exe. Any command may be a batch file there, which can change the
// directory and the variables of its shell. So only programs that are known not to do so are taken apart.
func splitWindowsChain(line string) (commands []Command, err error) {
	known := strings.Fields("go templ sqlc swag wire buf tailwindcss esbuild npm npx pnpm yarn bun node")
	for text := range strings.SplitSeq(line, "&&") { // inside quotes, it leaves one open, and that is not plain
		c := Command{text: strings.TrimSpace(text)}
		if c.Words, _ = shellwords.Cmd.Split(text); len(c.Words) == 0 {
			return nil, fmt.Errorf("only a shell can work out `%s`", c.text)
		}
		c.Words[0] = strings.TrimSuffix(c.Words[0], ".exe")
		if !slices.Contains(known, c.Words[0]) {
			return nil, fmt.Errorf("on Windows, `%s` may change the shell for the commands after it", c.text)
		}
		commands = append(commands, c)
	}
	return commands, nil
}
