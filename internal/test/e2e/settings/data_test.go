//go:build linux

package settings_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestDataBesideTheExecutableOutlivesReloadsAndRuns(t *testing.T) {
	for name, more := range map[string]files{"in the cache": nil, "where air puts it": {".air.toml": "[build]\ncmd = 'go build -o bin/app .'\nbin = 'bin/app'"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, cache := testenv.Project(t, goApp(t, "", more)), "WATCHD_CACHE="+t.TempDir()
			start := func() *watchdtest.Server {
				cmd := watchdtest.Command(t, dir, "--json", "--port", "0")
				cmd.Env = append(cmd.Env, cache)
				return watchdtest.StartCommand(t, cmd)
			}
			s := start()
			s.Expect("/count", "1")
			self := s.Get("/self").Body
			if inProject := self == filepath.Join(dir, "bin/app"); inProject != (more != nil) {
				t.Errorf("the executable is %s", self)
			}
			s.Save("word.go", edited)
			s.Expect("/", "two")
			s.Await(web.EventCollected, 1)
			s.Expect("/count", "2")
			s.Stop(os.Interrupt)
			if left, _ := os.ReadDir(filepath.Dir(self)); len(left) != 1 || left[0].Name() != "count.db" {
				t.Errorf("left beside the executable: %v", left)
			}
			s = start()
			s.Expect("/count", "3")
			s.Expect("/self", self)
		})
	}
}
