package node_test

import (
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

const plainHandler = "import { word } from './word'\nexport default () => new Response(word)"

const wordFromNode = "\nimport { posix } from 'node:path'\nexport const word = posix.basename('/two')"

func TestALaterImportMovesTheAppToNode(t *testing.T) {
	for name, test := range map[string]struct{ content, why string }{
		"import":  {wordFromNode, `word.ts imports "node:path"`},
		"require": {`export const word = require("path").posix.basename("/two")`, `word.ts calls require("path")`},
	} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, files{"index.ts": plainHandler})
			s.Expect("/", "one")
			before := s.Status().Engine
			s.Save("word.ts", test.content)
			s.Expect("/", "two")
			s.AwaitOutput(test.why + ", so the app now runs on the node engine")
			if after := s.Status().Engine; before != "script" || after != "node" || len(s.Events(web.EventError)) > 0 {
				t.Errorf("the engine went from %s to %s, with errors %v", before, after, s.Events(web.EventError))
			}
			s.Await(web.EventCollected, 1)
		})
	}
}

func TestWithoutNodeTheImportIsNamed(t *testing.T) {
	t.Parallel()
	dir := testenv.Project(t, files{"index.ts": plainHandler, "word.ts": wordFromNode})
	path := "PATH=" + t.TempDir()
	cmd := watchdtest.Command(t, dir, "--json", "--port", "0")
	cmd.Env = append(cmd.Env, path)
	s := watchdtest.StartCommand(t, cmd)
	expectError(t, s, web.EventError, "word.ts:2", `word.ts imports "node:path", which needs Node.js, and there is no node on PATH`)
	say(t, s, "one")

	cmd = watchdtest.Command(t, dir, "--port", "0", "--engine", "node")
	cmd.Env = append(cmd.Env, path)
	if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(out), "there is no node on PATH") {
		t.Errorf("--engine node: status %d, %s", cmd.ProcessState.ExitCode(), out)
	}
}

func TestNamedScriptEngineIsKept(t *testing.T) {
	t.Parallel()
	s := watchdtest.Start(t, testenv.Project(t, files{"index.ts": plainHandler, "word.ts": wordFromNode}), "--engine", "script")
	expectError(t, s, web.EventError, "word.ts:2", "use --engine node")
}
