package dev

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/watchd-dev/watchd/internal/dev/pipeline"
	"github.com/watchd-dev/watchd/internal/proc/relay"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/detect"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/watcher"
)

// A project is all that follows from one reading of the settings.
type project struct {
	config *config.Config
	// settingsFiles are those whose change calls for reading the settings again.
	settingsFiles []string
	// main is for the main app, which takes it over and closes it.
	main    *pipeline.Pipeline
	watcher *watcher.Watcher
	proxies map[string]*relay.Relay

	inputsMu sync.Mutex
	inputs   map[*app]report.Inputs // what each app's last build read
}

// open makes a plan for the settings, and starts to watch the project.
// It calls chosen with the main app's pipeline before it publishes any event.
func (s *Server) open(cfg *config.Config, chosen func(main *pipeline.Pipeline, why string)) (*project, error) {
	plan, err := detect.Look(cfg)
	if err != nil {
		return nil, config.AsUsageError(err)
	}
	p := &project{
		config: cfg, settingsFiles: slices.Concat(cfg.Files, plan.Files),
		proxies: map[string]*relay.Relay{}, inputs: map[*app]report.Inputs{},
	}
	p.main, err = s.main.newPipeline(cfg, plan.Main)
	if err != nil {
		return nil, config.AsUsageError(err)
	}
	chosen(p.main, plan.Main.Why)
	for _, message := range plan.Notices {
		s.notice("%s", message)
	}
	p.watcher, err = pipeline.Watch(cfg, p.main.Config, s.notice, func(batch watcher.Batch) { s.distribute(p, batch) })
	if err != nil {
		p.main.Close()
		return nil, err
	}
	for prefix, target := range cfg.Proxy {
		parsed, _ := url.Parse(target) // the configuration has checked it
		p.proxies[strings.TrimSuffix(prefix, "/")] = relay.New(relay.Options{Target: parsed, OnError: func(w http.ResponseWriter, _ *http.Request, err error) {
			http.Error(w, fmt.Sprintf("watchd: the proxy for %s cannot reach %s: %v", prefix, parsed.Host, err), http.StatusBadGateway)
		}})
	}
	return p, nil
}

func (p *project) close() {
	_ = p.watcher.Close()
	for _, proxy := range p.proxies {
		proxy.Close()
	}
}

func (p *project) runExitCommands() {
	for _, line := range p.main.Config.OnExit {
		_ = p.main.Shell.Run(context.Background(), line) // it has shown its own output
	}
}

// allowsHost reports whether the settings allow a Host name. Both ".example.com" and "*.example.com" allow a
// domain and all its subdomains.
func (p *project) allowsHost(name string) bool {
	return strings.EqualFold(name, p.config.Host) || slices.ContainsFunc(p.config.AllowHost, func(allowed string) bool {
		allowed = strings.ToLower(strings.TrimPrefix((&url.URL{Host: allowed}).Hostname(), "*"))
		return name == allowed || strings.HasPrefix(allowed, ".") && strings.HasSuffix("."+name, allowed)
	})
}

// proxyFor returns the proxy with the longest prefix that matches the request's path in whole segments, or
// nil.
func (p *project) proxyFor(r *http.Request) http.Handler {
	for path := r.URL.Path; len(p.proxies) > 0; {
		if proxy := p.proxies[path]; proxy != nil {
			return proxy
		}
		cut := strings.LastIndexByte(path, '/')
		if cut < 0 {
			break
		}
		path = path[:cut]
	}
	return nil
}
