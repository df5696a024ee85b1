package detect

import (
	"cmp"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/environment"
	"github.com/watchd-dev/watchd/internal/project/goproject"
	"github.com/watchd-dev/watchd/internal/project/npm"
	"github.com/watchd-dev/watchd/internal/project/tools"
	"github.com/watchd-dev/watchd/internal/text/filekind"
	"github.com/watchd-dev/watchd/internal/text/paths"
	"github.com/watchd-dev/watchd/internal/text/textfile"
)

// maxFrontEndFiles is how many of a front end's files are searched for the address of its back end.
const maxFrontEndFiles = 500

// findFrontEnd looks for a front end's dev server in the usual folders of the project and of the back end.
func findFrontEnd(cfg *config.Config, backEndDir string) (toolScript, bool) {
	for _, top := range slices.Compact([]string{cfg.Dir, backEndDir}) {
		for _, name := range []string{".", "web", "frontend", "client", "ui", "webapp", "www", "apps/web", "apps/frontend", "apps/client"} {
			pkg, err := npm.Read(filepath.Join(top, name))
			if err != nil || !pkg.Exists {
				continue
			}
			if tool, ok := devTool(pkg); ok && tool.server.FrontEnd {
				return tool, true
			}
		}
	}
	return toolScript{}, false
}

// addFrontEnd runs a front end's dev server beside the main app, and leaves the front end's files to it.
func (p *Plan) addFrontEnd(cfg *config.Config, front toolScript) {
	main, dir := p.Main.Config, front.pkg.Dir
	main.AddForeign(frontEndFiles(dir, paths.Within(main.Dir, dir)))
	if err := front.checkInstalled(cfg); err != nil {
		if !strings.Contains(strings.Join(main.Notices, "\n"), err.Error()) { // it may be the dev script of a Worker too
			notice(main, "the front end does not run: %v", err)
		}
		dependOn(main, filepath.Join(dir, "node_modules", ".bin", front.server.Program))
		return
	}
	service := front.app(cfg.ForService(config.Service{Dir: dir}))
	settings, backEnd := tools.ReadServerConfig(dir, front.server), backEndText(p.Main)
	hasPage := front.server.Program != "vite" || paths.IsFile(filepath.Join(dir, "index.html")) || front.pkg.DependsOn("@sveltejs/kit", "@tanstack/react-start")
	rendersPages := settings.ForBackEnd || !hasPage || regexp.MustCompile(`@vite/client|/vite(-go)?"|inertia`).MatchString(backEnd)

	// The front end names the back end's port. If that is one that the back end would take, watchd listens there.
	for _, port := range localPorts(dir) {
		mentioned := regexp.MustCompile(`\b` + strconv.Itoa(port) + `\b`).MatchString(backEnd)
		if port != service.Config.UsualPort && port != front.server.Port && mentioned && p.Main.Config.UsualPort != port {
			p.Main.Ports = append(p.Main.Ports, port)
		}
	}
	if rendersPages && len(settings.Proxies) == 0 {
		service.Why += "; the back end renders the pages"
		p.Main.passDevFlag(backEnd)
	} else {
		service.Routes = []Route{{Prefix: "/"}}
		p.Main.Routes = backEndRoutes(p.Main, settings, front)
		service.Why += "; it serves the pages"
		separator := ", and the back end has "
		for _, route := range p.Main.Routes {
			service.Why, separator = service.Why+separator+route.Prefix, ", "
		}
	}
	name := "web"
	if dir != cfg.Dir {
		name = filepath.Base(dir)
	}
	p.addService(service, cmp.Or(p.frontEndName, name))
}

// backEndRoutes returns the paths that go straight to the back end, in place of through the front end's proxy.
// Their requests then wait for a reload, even if the back end has to take its port by itself.
func backEndRoutes(main App, settings tools.ServerConfig, front toolScript) (routes []Route) {
	hasOwnRoutes := front.server.Program != "vite" && front.server.Program != "ng" && front.server.Program != "react-scripts" || front.pkg.DependsOn("@sveltejs/kit")
	if len(settings.Proxies) == 0 && !hasOwnRoutes {
		return []Route{{Prefix: "/api"}}
	}
	for _, proxy := range settings.Proxies {
		isBackEnd := slices.Contains(main.Ports, proxy.Port) || proxy.Port != 0 && proxy.Port == main.Config.UsualPort
		if isBackEnd && !proxy.Rewrites && proxy.Prefix != "/" {
			routes = append(routes, Route{Prefix: proxy.Prefix, Strip: proxy.Strips})
		}
	}
	return routes
}

// frontEndFiles recognises what a front end in dir updates by itself. If the back end shares that
// directory, only the usual places count. Templates elsewhere may be the back end's in either case.
func frontEndFiles(dir string, shared bool) func(path string) bool {
	return func(file string) bool {
		if !paths.Within(file, dir) {
			return false
		}
		name := filepath.ToSlash(strings.TrimPrefix(file, dir+string(filepath.Separator)))
		top, _, _ := strings.Cut(name, "/")
		usual := slices.Contains([]string{"index.html", "src", "public", "app", "pages", "components", "package.json"}, top) ||
			strings.HasPrefix(top, "tsconfig") || strings.Contains(top, ".config.") || strings.HasPrefix(top, ".") || strings.Contains(top, "lock")
		return usual && (!shared || !filekind.IsEnv(name)) || !shared && !filekind.IsTemplate(name)
	}
}

// localPorts lists the ports on this machine that a front end's code and settings name.
func localPorts(dir string) (ports []int) {
	read := 0
	for name := range paths.Sources(dir) {
		if !filekind.IsScript(name) && !filekind.IsEnv(name) && !slices.Contains([]string{".vue", ".svelte", ".astro"}, path.Ext(name)) && name != "package.json" && !strings.HasPrefix(name, "proxy.") {
			continue
		}
		if read++; read > maxFrontEndFiles {
			break
		}
		text, _ := textfile.Read(filepath.Join(dir, name))
		for _, m := range tools.LocalURL.FindAllStringSubmatch(text, -1) {
			if port, _ := strconv.Atoi(m[1]); port < 1<<16 && !slices.Contains(ports, port) && !isOtherServersPort(port) {
				ports = append(ports, port)
			}
		}
	}
	return ports
}

// isOtherServersPort recognises the ports of databases and the like, which a back end names as their client.
func isOtherServersPort(port int) bool {
	return slices.Contains([]int{1025, 3306, 4222, 5432, 5672, 6379, 9092, 9200, 11434, 27017, 54321}, port)
}

// backEndText returns text in which the back end's own port and habits can be looked for: the
// literals and imports of its source, and its PORT. Addresses with a scheme are left out, since those are of other servers.
func backEndText(app App) string {
	cfg := app.Config
	text := environment.New(cfg, func(string, ...any) {}).Port() + "\n" + strconv.Itoa(cfg.AppPort) + "\n"
	for _, dir := range goPrograms(app) {
		text += goproject.NewFinder(cfg.Tags).Read(dir).Literals()
	}
	if app.Engine == "script" || app.Engine == "node" {
		entry, _ := textfile.Read(cfg.Path(app.Entry))
		text += entry
	}
	return regexp.MustCompile(`\w+://[\w.\[\]:]+:\d+`).ReplaceAllString(text, "")
}

// passDevFlag starts a Go app with its -dev flag, without which it would serve an old build of the front end.
func (a App) passDevFlag(backEnd string) {
	if strings.Contains(backEnd, goproject.BoolFlagPrefix+`"dev"`) && len(a.Config.Args) == 0 {
		a.Config.Args = []string{"-dev"}
		notice(a.Config, "the app is started with its -dev flag, so that it uses the front end's server. Arguments after `--` replace that")
	}
}
