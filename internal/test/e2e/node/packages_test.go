package node_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/web"
)

const expressApp = `import express, { Router, type Request, Response } from "express"
import path from "node:path"
import { word } from "./word"

const app = express(), router = Router()
router.get("/", (_: Request, res: Response) => { res.send(word) })
router.all("/work", (req, res) => { console.log("ran " + req.query.id + ";"); res.end() })
router.put("/upload", (_, __, next) => { console.log("uploading"); next() }, express.text({ type: () => true }), (req, res) => { res.send(word + req.body) })
router.get("/stack", (_, res) => { res.send(new Error().stack) })
app.use(router).use("/static", express.static(path.join(__dirname, "public")))
if (require.main === module) app.listen(3000)
`

func TestExpressInTypeScriptOnAFixedPort(t *testing.T) {
	s := serveWithPackages(t, files{"package.json": "{}", "server.ts": expressApp, "public/a.txt": "a"})
	s.Expect("/", "one")
	s.AwaitOutput(`server.ts imports "node:path"`)
	s.AwaitOutput("the app asks for port 3000")
	s.Expect("/static/a.txt", "a")
	if reply := s.Get("/a.txt"); reply.Code != http.StatusNotFound {
		t.Errorf("public/ is served ahead of a program that listens: %+v", reply)
	}
	if stack := s.Get("/stack").Body; !strings.Contains(stack, "server.ts:9:") || s.Status().Engine != "node" {
		t.Errorf("stack = %s", stack)
	}
	expectOverlap(t, s)
	s.UnderLoad(func() {
		for i := range 3 {
			say(t, s, fmt.Sprint("word ", i))
		}
	})
}

func TestExpressInCommonJSThatOnlyExportsItsApp(t *testing.T) {
	s := serveWithPackages(t, files{"text.json": `{"text": "one"}`, "app.js": `const express = require("express")
		module.exports = express().get("/", (_, res) => res.send(require("./text.json").text))`})
	s.Expect("/", "one")
	s.AwaitOutput(`app.js calls require("express")`)
	s.Save("text.json", `{"text": "two"}`)
	s.Expect("/", "two")
}

func TestFastifyWithTopLevelAwait(t *testing.T) {
	s := serveWithPackages(t, files{"package.json": `{"type": "module"}`, "server.ts": `import Fastify from "fastify"
		import { text } from "node:stream/consumers"
		import { word } from "./word.js"
		const app = Fastify().get("/", async () => word)
		app.put("/upload", { onRequest: async (req, reply) => { console.log("uploading"); return reply.send(word + await text(req.raw)) } }, () => {})
		await app.listen({ port: 3000 })`})
	s.Expect("/", "one")
	expectOverlap(t, s)
}

func TestHonoNodeServerWithJSX(t *testing.T) {
	s := serveWithPackages(t, files{
		"package.json":  `{"type": "module"}`,
		"tsconfig.json": `{"compilerOptions": {"jsx": "react-jsx", "jsxImportSource": "hono/jsx", "paths": {"@/*": ["./*"]}}}`,
		"src/index.tsx": `import { serve } from "@hono/node-server"
			import { Hono } from "hono"
			import { word } from "@/word"
			const app = new Hono().get("/", (c) => c.text(word)).get("/jsx", (c) => c.html(<p>{word}</p>))
			app.put("/upload", async (c) => { console.log("uploading"); return c.text(word + await c.req.text()) })
			serve(app)
			export default app`,
	})
	s.Expect("/jsx", "<p>one</p>")
	s.AwaitOutput("the package @hono/node-server imports")
	expectOverlap(t, s)
}

// loud is a package that says when it is loaded, and keeps what it saw then.
const loud = `console.log("loaded for " + process.env.WATCHD_GENERATION); exports.saw = process.env.MODE ?? "nothing"`

func TestSpareLoadsPackagesButNeverOutOfOrder(t *testing.T) {
	const app = `import { word } from "./word"
		import { saw } from "loud"
		export default () => new Response(word + " " + saw)`
	s := serve(t, files{"node_modules/loud/index.js": loud, "index.ts": app}, "--engine", "node")
	s.Expect("/", "one nothing")
	s.AwaitOutput("loaded for 2")
	s.Save("word.ts", word("two"))
	s.Expect("/", "two nothing")
	s.AwaitOutput("loaded for 3")
	if n := strings.Count(s.Output(), "loaded for 2"); n != 1 {
		t.Errorf("the spare was not used: its package was loaded %d times", n)
	}

	s.Save(".env", "MODE=file")
	s.Expect("/", "two file")
	s.AwaitOutput("loaded for 4")
	s.Save("word.ts", word("three")+`process.env.MODE = "code"`)
	s.Expect("/", "three code")
}

func TestMissingPackageClearsOnceInstalledAndUpdatesAreLoaded(t *testing.T) {
	s := serve(t, files{"package.json": "{}", "index.ts": "\nimport { version } from 'late'\nexport default () => new Response(version)"}, "--engine", "node")
	expectError(t, s, web.EventError, "index.ts:2", `cannot find the package "late"`)
	for i, version := range []string{"1.0.0", "2.0.0"} {
		s.Save("node_modules/late/index.mjs", fmt.Sprintf("export const version = %q", version))
		// It cannot be required, so the app must not become CommonJS.
		s.Save("node_modules/late/package.json", fmt.Sprintf(`{"version": %q, "exports": {"import": "./index.mjs"}}`, version))
		s.Await(web.EventReload, i+1)
		s.Expect("/", version)
	}
}
