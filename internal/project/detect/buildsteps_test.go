//go:build unix

package detect

import (
	"fmt"
	"testing"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/test/testenv"
)

func TestWhatASaveOfGoCodeWaitsFor(t *testing.T) {
	const tailwind = "./tailwindcss -i in.css -o out.css -m"
	for _, test := range []struct{ before, sqlc, want string }{
		{"go tool templ generate && sqlc generate && " + tailwind, "", `[] ["` + tailwind + ` --watch"]`},
		{"templ generate -path views && " + tailwind, "", `["templ generate -path views" "` + tailwind + `"] []`},
		{tailwind + " && gzip -k out.css", "", `["` + tailwind + `" "gzip -k out.css"] []`},
		{"NODE_ENV=production " + tailwind, "", `["NODE_ENV=production ` + tailwind + `"] []`},
		{"sqlc generate && " + tailwind, ", database: {uri: x}", `["sqlc generate" "` + tailwind + `"] []`},
	} {
		dir := testenv.Project(t, files{
			".air.toml": "[build]\ncmd = '" + test.before + " && go build -o tmp/main .'", "go.mod": "module m", "main.go": "package main\nfunc main() {}",
			"tailwindcss": "", "in.css": "", "sqlc.yaml": "sql: [{queries: q.sql" + test.sqlc + "}]",
		})
		cfg, err := config.Load(dir, "", func(*config.Config) error { return nil })
		if err != nil {
			t.Fatal(err)
		}
		plan, err := Look(cfg)
		if err != nil {
			t.Fatal(err)
		}
		var steps, services []string
		for _, step := range plan.Main.Config.Steps {
			if step.Watches("main.go") {
				steps = append(steps, step.Run)
			} else if !step.Watches("a.templ") && !step.Watches("q.sql") {
				t.Errorf("%s: nothing runs `%s`", test.before, step.Run)
			}
		}
		for _, service := range plan.Services {
			services = append(services, service.Config.Run)
		}
		if got := fmt.Sprintf("%q %q", steps, services); got != test.want || plan.Main.Engine != "go" {
			t.Errorf("%s, with the %s engine:\ngot  %s\nwant %s", test.before, plan.Main.Engine, got, test.want)
		}
	}
}
