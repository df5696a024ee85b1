package standard_test

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"weak"

	"go.uber.org/goleak"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/apitest"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var update = flag.Bool("update", false, "record what Node prints for the differential scripts")

// eachScript gives the source of each differential script, and the file with Node's output for it.
func eachScript(t *testing.T, test func(t *testing.T, source, recording string)) {
	scripts, err := filepath.Glob("testdata/differential/*.js")
	if err != nil || len(scripts) == 0 {
		t.Fatalf("no scripts: %v", err)
	}
	for _, script := range scripts {
		t.Run(filepath.Base(script), func(t *testing.T) {
			test(t, readFile(t, "testdata/prelude.js")+readFile(t, script), strings.TrimSuffix(script, ".js")+".out")
		})
	}
}

func runNode(t *testing.T, source string) string {
	t.Helper()
	var stderr strings.Builder
	command := exec.CommandContext(t.Context(), testenv.Tool(t, "node"), "--input-type=module", "--no-warnings")
	command.Stdin, command.Stderr = strings.NewReader(source), &stderr
	command.Env = append(os.Environ(), "FORCE_COLOR=0")
	output, err := command.Output()
	if err != nil {
		t.Fatalf("node: %v\n%s%s", err, output, &stderr)
	}
	return string(output)
}

func expectLines(t *testing.T, output, recording string) {
	t.Helper()
	got, want := strings.Split(output, "\n"), strings.Split(strings.ReplaceAll(readFile(t, recording), "\r\n", "\n"), "\n")
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Errorf("%s:%d\n got: %s\nwant: %s", recording, i+1, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Errorf("printed %d lines, want %d", len(got), len(want))
	}
}

// Versions of Node differ among themselves, so the engine is compared with
// recordings of one, and the recordings with that version where it is installed.
func TestRecordingsAreWhatNodePrints(t *testing.T) {
	if version := runNode(t, "process.stdout.write(process.version)"); !strings.HasPrefix(version, "v20.20.") {
		t.Skipf("the recordings are of Node 20.20, and this is %s", version)
	}
	eachScript(t, func(t *testing.T, source, recording string) {
		output := runNode(t, source)
		if *update {
			testenv.Write(t, ".", recording, output)
		}
		expectLines(t, output, recording)
	})
}

func TestScriptsPrintWhatNodePrints(t *testing.T) {
	eachScript(t, func(t *testing.T, source, recording string) {
		c := apitest.New(t, webapi.Options{})
		c.Run(source)
		expectLines(t, c.Output(), recording)
		expectCollected(t, c)
	})
}

// Signatures and key pairs are random, so each side checks what the other has made.
func TestKeysAndSignaturesCrossToNodeAndBack(t *testing.T) {
	source := readFile(t, "testdata/prelude.js") + readFile(t, "testdata/keypairs.js")
	c := apitest.New(t, webapi.Options{})
	ours := c.Run(source + "return make()")
	verdict, theirs, _ := strings.Cut(runNode(t, source+"console.log(await check("+ours+")); console.log(await make())"), "\n")
	const want = "checked 9 algorithms"
	if verdict != want {
		t.Errorf("Node, of our keys: %s", verdict)
	}
	if verdict := c.Run(source + "return check(" + theirs + ")"); verdict != want {
		t.Errorf("we, of Node's keys: %s", verdict)
	}
}

// expectCollected stops c. The stopped loop stays reachable, as it does in watchd.
func expectCollected(t *testing.T, c *apitest.Context) {
	t.Helper()
	pointer := weak.Make(c.Loop.Runtime())
	c.Realm = nil
	c.Loop.Stop()
	for range 100 {
		runtime.GC()
		if pointer.Value() == nil {
			return
		}
	}
	t.Error("the runtime was not collected")
}
