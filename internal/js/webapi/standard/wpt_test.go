package standard_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/apitest"
)

// wptData has the URL data of the web-platform-tests project, which is not part of the repository.
const wptData = "../../../../../shared/wpt"

func readFile(t testing.TB, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// TestWebPlatformData fails on a new failure, and on a listed one that passes.
func TestWebPlatformData(t *testing.T) {
	if _, err := os.Stat(wptData); errors.Is(err, fs.ErrNotExist) {
		t.Skipf("the URL data of web-platform-tests is not in %s", wptData)
	}
	for suite, floor := range map[string]float64{"urltestdata": 0.99, "setters_tests": 0.99, "urlpatterntestdata": 0.95} {
		t.Run(suite, func(t *testing.T) {
			c := apitest.New(t, webapi.Options{})
			var total int
			var failed []string
			c.Do(func(rt *sobek.Runtime) error {
				return rt.Set("record", func(name string, passed bool) {
					total++
					if !passed {
						failed = append(failed, name)
					}
				})
			})
			c.Run("const data = " + readFile(t, wptData, suite+".json") + `;
				function check(name, test) {
					let passed = false;
					try { passed = test() } catch {}
					record(JSON.stringify(name), passed);
				}
			` + readFile(t, "testdata/wpt", suite+".js"))

			list, _ := os.ReadFile("testdata/wpt/" + suite + ".failures") // a suite that passes has none
			known := strings.FieldsFunc(string(list), func(r rune) bool { return r == '\n' || r == '\r' })
			for _, name := range failed {
				if !slices.Contains(known, name) {
					t.Errorf("fails: %s", name)
				}
			}
			for _, name := range known {
				if !strings.HasPrefix(name, "#") && !slices.Contains(failed, name) {
					t.Errorf("is listed as a failure, but passes: %s", name)
				}
			}
			t.Logf("%d of %d pass", total-len(failed), total)
			if !(float64(total-len(failed))/float64(total) >= floor) {
				t.Errorf("fewer than %v%% pass", floor*100)
			}
		})
	}
}
