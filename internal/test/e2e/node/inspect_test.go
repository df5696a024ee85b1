package node_test

import (
	"fmt"
	"net"
	"strings"
	"testing"
)

func TestServingGenerationHasTheInspector(t *testing.T) {
	for name, c := range map[string]struct{ env, script, flag string }{
		"flag":         {env: "NODE_OPTIONS=--inspect-port=PORT", flag: "--debug"},
		"NODE_OPTIONS": {env: "NODE_OPTIONS=--inspect=127.0.0.1:PORT", flag: "--engine=node"},
		"dev script":   {script: "tsx watch --inspect=PORT index.ts", flag: "--debug"},
	} {
		t.Run(name, func(t *testing.T) {
			free, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				t.Fatal(err)
			}
			port := fmt.Sprint(free.Addr().(*net.TCPAddr).Port)
			_ = free.Close()
			s := serve(t, files{
				".env": strings.ReplaceAll(c.env, "PORT", port), "package.json": fmt.Sprintf(`{"scripts": {"dev": %q}}`, strings.ReplaceAll(c.script, "PORT", port)),
				"index.ts": `import { url } from "node:inspector"; import { word } from "./word"
					export default () => new Response(word + " " + url()?.split("/")[2])`,
			}, c.flag)
			s.Expect("/", "one 127.0.0.1:"+port)
			for _, w := range []string{"two", "three"} {
				s.Save("word.ts", word(w))
				s.Expect("/", w+" 127.0.0.1:"+port)
			}
			if strings.Contains(s.Output(), "already in use") {
				t.Error(s.Output())
			}
		})
	}
}
