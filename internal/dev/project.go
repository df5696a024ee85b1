package dev

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/config"
	"github.com/watchd-dev/watchd/internal/engine"
	"github.com/watchd-dev/watchd/internal/pipeline"
	"github.com/watchd-dev/watchd/internal/relay"
	"github.com/watchd-dev/watchd/watcher"
)

// A project is all that follows from one reading of the configuration.
type project struct {
	config   *config.Config
	engine   engine.Choice
	pipeline *pipeline.Pipeline
	watcher  *watcher.Watcher
	proxies  map[string]*relay.Relay
}

func (s *Server) open(cfg *config.Config, chosen func(engine.Choice)) (*project, error) {
	setup := engine.Setup{
		Config: cfg, Host: s.host, Stdin: s.opts.Stdin, Stdout: s.opts.Stdout, Stderr: s.opts.Stderr,
		Address: s.address, Scratch: s.scratch.NewDir, Notice: s.notice, Uncaught: s.uncaught,
	}
	choice, err := s.opts.Pick(setup)
	if err != nil {
		return nil, config.Wrong(err)
	}
	chosen(choice)
	for _, message := range slices.Concat(cfg.Notices, choice.Notices) {
		s.notice("%s", message)
	}
	p := &project{config: cfg, engine: choice, pipeline: pipeline.New(setup, choice), proxies: map[string]*relay.Relay{}}
	if p.watcher, err = pipeline.Watch(setup, s.inbox.changed); err != nil {
		choice.Close()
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
	p.pipeline.Close()
	for _, proxy := range p.proxies {
		proxy.Close()
	}
}

func (p *project) runExitCommands() {
	for _, line := range p.config.Air.PostCmd {
		_ = p.pipeline.Shell(context.Background(), line) // it has shown its own output
	}
}

// allowsHost takes ".example.com" and "*.example.com" for a domain and all below it.
func (p *project) allowsHost(name string) bool {
	return strings.EqualFold(name, p.config.Host) || slices.ContainsFunc(p.config.AllowHost, func(allowed string) bool {
		allowed = strings.ToLower(strings.TrimPrefix((&url.URL{Host: allowed}).Hostname(), "*"))
		return name == allowed || strings.HasPrefix(allowed, ".") && strings.HasSuffix("."+name, allowed)
	})
}

// proxyFor finds the longest prefix, in whole path segments.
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
