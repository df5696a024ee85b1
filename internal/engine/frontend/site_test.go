package frontend_test

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/watchd-dev/watchd/internal/engine/frontend"
	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/text/htmlpage"
)

type files = map[string]string

type site struct {
	*frontend.Site
	t   *testing.T
	dir string
}

func build(t *testing.T, project files, entries ...string) site {
	t.Helper()
	dir := testenv.Project(t, project)
	s := site{frontend.NewSite(dir), t, dir}
	t.Cleanup(s.Close)
	if err := s.Rebuild(t.Context(), entries, nil); err != nil {
		t.Fatal(err)
	}
	return s
}

// save reports whether the scripts have to be built again.
func (s site) save(name, content string) bool {
	testenv.Write(s.t, s.dir, name, content)
	return s.Changed(filepath.Join(s.dir, name))
}

func (s site) output(urlPath string) string {
	s.t.Helper()
	content, err := s.Output(s.t.Context(), urlPath)
	if err != nil || content == nil {
		s.t.Fatalf("%s is missing: %v", urlPath, err)
	}
	return string(content)
}

func TestWhichSavesNeedNewScripts(t *testing.T) {
	project := files{
		"main.ts":      `import "./a.css"; import s from "./b.module.css"; import c from "./c.css?inline"; console.log(s, c)`,
		"a.css":        `@import "./nested.css";`,
		"nested.css":   "",
		"b.module.css": ".b { top: 0 }",
		"c.css":        "c {}",
	}
	for _, c := range []struct {
		name, content string
		want          bool
	}{
		{"main.ts", "", true},
		{"unused.ts", "", false},
		{"package.json", "{}", true},
		{"nested.css", "a { top: 0 }", false},
		{"b.module.css", ".b { top: 0.5em }", false},
		{"b.module.css", ".b { top: 0 } .added { top: 0 }", true},
		{"c.css", "c { top: 0 }", true},
	} {
		if got := build(t, project, "/main.ts").save(c.name, c.content); got != c.want {
			t.Errorf("%s as %q: %v", c.name, c.content, got)
		}
	}
}

func TestSheetBuiltAloneIsWhatAWholeBuildGives(t *testing.T) {
	project := files{
		"a.ts":                     `import "./z.css"; import "./empty.css"; import s from "./a/styles.module.css"; import "kit/kit.css"; console.log(s)`,
		"b.ts":                     `import s from "./b/styles.module.css"; console.log(s)`,
		"z.css":                    `@import "./nested.css"; z { top: 0 }`,
		"nested.css":               "nested { top: 0 }",
		"empty.css":                "",
		"a/styles.module.css":      ".title { top: 0 }",
		"b/styles.module.css":      ".title { top: 0 }",
		"node_modules/kit/kit.css": "kit { top: 0 }",
	}
	saves := files{"empty.css": "filled { top: 1px }", "a/styles.module.css": ".title { top: 2px }", "b/styles.module.css": ".title { top: 3px }"}
	for _, entries := range [][]string{{"/a.ts"}, {"/a.ts", "/b.ts"}} {
		s := build(t, project, entries...)
		for name, content := range saves {
			if s.save(name, content) {
				t.Fatalf("%s needs new scripts", name)
			}
		}
		sheets := func() (all []string) {
			for _, url := range s.Stylesheets(entries) {
				all = append(all, strings.TrimSpace(regexp.MustCompile(`/\*.*\*/\s*`).ReplaceAllString(s.output(url), "")))
			}
			return all
		}
		alone := sheets()
		if err := s.Rebuild(t.Context(), entries, nil); err != nil {
			t.Fatal(err)
		}
		if whole := sheets(); !slices.Equal(alone, whole) || len(whole) != len(entries) {
			t.Errorf("alone: %q\nwhole: %q", alone, whole)
		}
	}
}

func TestEveryURLInAnOutputIsServed(t *testing.T) {
	s := build(t, files{
		"src/main.ts":  `import "./a.css"; import a from "./a.png"; import b from "/src/b.txt?url"; import("./lazy"); console.log(a, b)`,
		"src/lazy.ts":  `import "./shared"`,
		"src/other.ts": `import "./shared"`, "src/shared.ts": "console.log(1)",
		"src/a.css": "a { background: url(a.png) }", "src/a.png": "a", "src/b.txt": "b", "src/c.png": "c",
	}, "/src/main.ts")
	script := s.output("/src/main.ts")
	s.save("src/a.css", "a { background: url(c.png) }")
	urls := regexp.MustCompile(`/@watchd/[\w/.-]+`).FindAllString(s.output("/@watchd/src/main.ts.css")+script, -1)
	if err := s.Add(t.Context(), "/src/other.ts"); err != nil { // it changes the chunks under the open page
		t.Fatal(err)
	}
	for _, url := range urls {
		s.output(url)
	}
	if len(urls) != 7 { // three files, the sheet, a chunk and two maps
		t.Errorf("URLs = %q", urls)
	}
}

func TestConventionsOfViteTemplates(t *testing.T) {
	s := build(t, files{
		"tsconfig.json":     `{"files": [], "references": [{"path": "./tsconfig.app.json"}]}`,
		"tsconfig.app.json": `{"compilerOptions": {/* comment */ "jsx": "preserve", "paths": {"@/*": ["./src/*"]}}}`,
		"src/main.tsx": `import logo from "/logo.svg"; import text from "./a.txt?raw"; import { word } from "@/word"; import dot from "@/dot.png?inline"
			import data from "./data.json"; import "/src/a.css"; console.log(logo, text, word, dot, data, <hr />)`,
		"src/a.txt": "\ufeffraw text", "src/word.ts": `export const word = "aliased"`, "src/dot.png": "dot", "src/data.json": `{"from": "JSON"}`,
		"src/a.css": "a { background: url(/logo.svg) }", "public/logo.svg": "<svg/>",
		"node_modules/react/jsx-runtime.js": "export const jsx = (name) => name",
	}, "/src/main.tsx")
	all := s.output("/src/main.tsx") + s.output("/@watchd/src/main.tsx.css")
	for _, part := range []string{`"/logo.svg"`, `"raw text"`, `"aliased"`, `"data:image/png`, `"JSON"`, `jsx("hr"`, "url(/logo.svg)"} {
		if !strings.Contains(all, part) {
			t.Errorf("no %s in %s", part, all)
		}
	}
}

func TestBrokenSheetMendsWhenItsImageComes(t *testing.T) {
	s := build(t, files{"main.ts": `import "./a.css"`, "a.css": "a { top: 0 }"}, "/main.ts")
	s.save("a.css", "a { background: url(./a.png) }")
	if _, err := s.Output(t.Context(), "/@watchd/main.ts.css"); err == nil || !strings.Contains(err.Error(), "a.css:1:") {
		t.Errorf("error = %v", err)
	}
	if !s.save("a.png", "a") {
		t.Error("the image changes nothing")
	}
}

func TestEntryThatThePageDropsCannotFailABuild(t *testing.T) {
	s := build(t, files{"old.ts": "", "new.ts": ""}, "/old.ts")
	s.save("old.ts", "const = 1")
	if err := s.Rebuild(t.Context(), []string{"/new.ts"}, nil); err != nil {
		t.Error(err)
	}
}

func TestReadScripts(t *testing.T) {
	const scripts = `<script type="module" src="a.js?v=1"></script><SCRIPT TYPE=Module SRC=/b.tsx></SCRIPT><script src="../c.js"></script>
		<script type="module" src="//cdn.test/d.js"></script><!-- <script src="e.js"></script> --><script type="module">import { f } from "./f.js"</script>`
	for page, want := range map[string]string{
		scripts: "/p/a.js /b.tsx /p/f.js; /c.js",
		`<script type="importmap">{}</script>` + scripts: "/b.tsx; /p/a.js /c.js /p/f.js",
	} {
		found := htmlpage.ReadScripts(filepath.Join(testenv.Project(t, files{"index.html": page}), "index.html"), "/p/index.html")
		if got := strings.Join(found.Modules, " ") + "; " + strings.Join(found.Others, " "); got != want {
			t.Errorf("scripts = %s, want %s", got, want)
		}
	}
}

func TestStylesheetsAreLinkedAtTheEndOfTheHead(t *testing.T) {
	for _, page := range []string{
		"<!doctype html>\r\n<head><title></head></title><link href=own.css><script>'<p>'</script>\r\n@</head><body>",
		"<meta charset=utf-8><!-- <p> -->@<p>", "@text", "<title>a</title>@",
	} {
		got := htmlpage.LinkStylesheets([]byte(strings.Replace(page, "@", "", 1)), []string{"/a&b.css"})
		if string(got) != strings.Replace(page, "@", `<link rel="stylesheet" href="/a&amp;b.css">`, 1) {
			t.Errorf("page = %q", got)
		}
	}
}
