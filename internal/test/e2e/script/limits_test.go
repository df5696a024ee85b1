package script_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

func TestHugeSourceFileIsRefused(t *testing.T) {
	s := serve(t)
	if err := os.Truncate(filepath.Join(s.Dir, "src/word.ts"), 65<<20); err != nil {
		t.Fatal(err)
	}
	if e := s.Await(web.EventError, 0).Errors[0]; e.File != "src/word.ts" || !strings.HasSuffix(e.Message, "the file has 65 MiB, and the limit is 64 MiB") {
		t.Errorf("error = %.300v", e)
	}
	s.Expect("/", "one")
}

func TestOldestOfTooManyUnloadingGenerationsIsForced(t *testing.T) {
	t.Parallel()
	s := watchdtest.Serve(t, files{"word.ts": word(0), "index.ts": `import { word } from "./word"
		export default (request, env, ctx) => { ctx.waitUntil(new Promise(() => {})); return new Response(word) }`}, "--drain", "1h", "--quiet")
	s.Expect("/", "0")
	for i := 1; i <= 257; i++ {
		s.Save("word.ts", word(i))
		s.Expect("/", fmt.Sprint(i))
	}
	if e := s.Await(web.EventNotice, 0); e.Message != "more than 256 generations are unloading at once, so generation 1 is forced" || !s.Await(web.EventUnloaded, 1).Forced {
		t.Errorf("notice = %q", e.Message)
	}
	if n := s.Status().Counters.Forced; n != 1 {
		t.Errorf("%d were forced", n)
	}
	s.Stop(os.Kill)
}

func TestHugeWebsocketMessageClosesTheSocket(t *testing.T) {
	s := serve(t)
	conn, _, err := websocket.DefaultDialer.Dial("ws"+strings.TrimPrefix(s.URL, "http")+"/_watchd/ws", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_, _, err = conn.ReadMessage() // hello
	if err == nil {
		_ = conn.WriteMessage(websocket.TextMessage, make([]byte, 64<<10+1))
		_, _, err = conn.ReadMessage()
	}
	if !websocket.IsCloseError(err, websocket.CloseMessageTooBig) {
		t.Error(err)
	}
}
