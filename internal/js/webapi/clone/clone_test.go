package clone_test

import (
	"runtime"
	"testing"
	"weak"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
	"github.com/watchd-dev/watchd/internal/js/webapi/apitest"
	"github.com/watchd-dev/watchd/internal/js/webapi/clone"
)

func serialize(c *apitest.Context, source string) (data *clone.Data, err error) {
	c.Run(source)
	c.Do(func(rt *sobek.Runtime) error {
		data, err = clone.Serialize(c.Realm, rt.Get("value"))
		return nil
	})
	return data, err
}

func TestDataOutlivesItsRuntime(t *testing.T) {
	old := apitest.New(t, webapi.Options{})
	data, err := serialize(old, `
		globalThis.value = {
			plain: [1.5, -0, 2n ** 70n, null, undefined, true, "é\ud800"], map: new Map([["k", new Set([new Date(5), /a/g])]]),
			bytes: Uint8Array.of(1, 2), error: new TypeError("m"), file: new File(["text"], "name"),
			key: await crypto.subtle.importKey("raw", Uint8Array.of(9), { name: "HMAC", hash: "SHA-1" }, true, ["sign"]),
		};
		value.self = value`)
	if err != nil {
		t.Fatal(err)
	}
	pointer := weak.Make(old.Loop.Runtime())
	old.Realm = nil
	old.Loop.Stop()
	for i := 0; pointer.Value() != nil; i++ {
		runtime.GC()
		if i == 100 {
			t.Fatal("the data keeps its runtime")
		}
	}

	for range 2 { // a change to one copy must not reach the next
		c := apitest.New(t, webapi.Options{})
		c.Do(func(rt *sobek.Runtime) error {
			v, err := data.Deserialize(c.Realm)
			if err != nil {
				return err
			}
			return rt.Set("value", v)
		})
		c.Expect(`
			const { plain, map, bytes, error, file, key, self } = value, [date, pattern] = map.get("k");
			return [plain.map((item) => escape(item)), 1 / plain[1], typeof plain[2], +date, pattern, bytes[0]++, error, file.name, await file.text(),
				new Uint8Array(await crypto.subtle.exportKey("raw", key)), self === value].join(" ")`,
			"1.5,0,1180591620717411303424,null,undefined,true,%E9%uD800 -Infinity bigint 5 /a/g 1 TypeError: m name text 9 true")
	}
}

func TestErrorNamesThePath(t *testing.T) {
	c := apitest.New(t, webapi.Options{})
	for value, want := range map[string]string{
		`() => {}`:                            "a function",
		`{ routes: [{ handler() {} }] }`:      "a function at routes[0].handler",
		`{ m: new Map([["k", [Symbol()]]]) }`: `a symbol at m["k"][0]`,
		`{ url: new URL("a:b") }`:             "a URL at url",
		`[Promise.resolve()]`:                 "a Promise at [0]",
	} {
		_, err := serialize(c, "globalThis.value = "+value)
		want = "DataCloneError: " + want + " could not be cloned"
		if err == nil || err.Error() != want {
			t.Errorf("%s: got %v, want %s", value, err, want)
		}
	}
}
