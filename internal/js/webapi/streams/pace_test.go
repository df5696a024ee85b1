package streams_test

import (
	"testing"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/apitest"
)

// Each loop ends only when a timer fires, which needs a turn of the event loop.
func TestLongStreamLetsTheLoopTurn(t *testing.T) {
	for name, loop := range map[string]string{
		"writes": `const writer = new WritableStream().getWriter();
			while (going()) await writer.write(1)`,
		"reads": `const reader = new ReadableStream({ pull: (controller) => controller.enqueue(1) }).getReader();
			while (going()) await reader.read()`,
	} {
		t.Run(name, func(t *testing.T) {
			apitest.New(t, webapi.Options{}).Expect(`let fired = false;
				setTimeout(() => { fired = true }, 0);
				const deadline = Date.now() + 20_000, going = () => !fired && Date.now() < deadline;
				`+loop+`; return fired`, "true")
		})
	}
}
