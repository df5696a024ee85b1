package script_test

import (
	"path/filepath"
	"testing"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

// The directory's name also shows that paths stay text.
func TestProjectInEveryWayToSave(t *testing.T) {
	t.Parallel()
	project := files{
		"package.json":  "{\n\"main\": \"my app/é.ts\"\n}\n",
		"tsconfig.json": "{\n// aliases\n\"compilerOptions\": { \"paths\": { \"@/*\": [\"./$(lib);/*\"], }, },\n}\n",
		".gitignore":    "# generated\n*.gen.toml\n",
		".env":          "export NAME=\"wörld\"\n",
		"watchd.toml":   "watch = [\"data\"]\n",
		"my app/é.ts": "import { word } from '@/word'\nimport data from './data.json'\n" +
			"export default (_: Request, env: any) => new Response(`${word}\n${data.n} ${env.NAME} ${env.WATCHD_GENERATION}`)\n",
		"my app/data.json": "{\n\"n\": \"ü\"\n}\n", "$(lib);/word.ts": word("é"),
	}
	for form := range testenv.AsSaved("") {
		t.Run(form, func(t *testing.T) {
			dir := filepath.Join(testenv.Project(t, nil), "a 'b' & ç")
			for name, text := range project {
				testenv.Write(t, dir, name, testenv.AsSaved(text)[form])
			}
			s := watchdtest.Start(t, dir)
			s.Expect("/", "é\nü wörld 1")
			s.Save("config.gen.toml", "ignored")
			s.Save("$(lib);/word.ts", testenv.AsSaved("// é\nexport const word = ;\n")[form])
			if e := s.Await(web.EventError, 0).Errors[0]; e.String() != `$(lib);/word.ts:2:21: Unexpected ";"` || e.Frame[0] != "// é" {
				t.Errorf("error = %+v", e)
			}
			if files := s.Events(web.EventBuilding)[1].Files; len(files) != 1 {
				t.Errorf("files = %q", files)
			}
		})
	}
}
