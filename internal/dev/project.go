package dev

import (
	"context"
	"slices"
	"sync"

	"github.com/watchd-dev/watchd/internal/dev/pipeline"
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
	// members has the main app, and then the services. main is the first one's pipeline.
	members []member
	main    *pipeline.Pipeline
	routes  map[string]route
	watcher *watcher.Watcher

	inputsMu sync.Mutex
	inputs   map[*app]report.Inputs // what each app's last build read
}

// open makes a plan for the settings, and starts to watch the project. It changes nothing that
// runs: [Server.apply] does. It calls planned before it publishes any event.
func (s *Server) open(cfg *config.Config, planned func(*project, detect.Plan)) (*project, error) {
	plan, err := detect.Look(cfg)
	if err != nil {
		return nil, config.AsUsageError(err)
	}
	p := &project{config: cfg, settingsFiles: slices.Concat(cfg.Files, plan.Files), inputs: map[*app]report.Inputs{}}
	if err := s.prepare(p, plan); err != nil {
		return nil, config.AsUsageError(err)
	}
	p.main, p.routes = p.members[0].next, p.makeRoutes()
	for _, m := range p.members {
		if m.next == nil { // it will not build, and so not tell the new watcher of its inputs
			p.inputs[m.app] = s.project.Load().inputsOf(m.app)
		}
	}
	planned(p, plan)
	for _, message := range plan.Notices {
		s.notice("%s", message)
	}
	p.watcher, err = pipeline.Watch(cfg, p.main.Config, s.notice, func(batch watcher.Batch) { s.distribute(p, batch) })
	if err != nil {
		p.closePipelines()
		return nil, err
	}
	return p, nil
}

func (p *project) inputsOf(a *app) report.Inputs {
	p.inputsMu.Lock()
	defer p.inputsMu.Unlock()
	return p.inputs[a]
}

// isReachable reports whether any request can reach a service, so that pages may show what it serves.
func (p *project) isReachable(a *app) bool {
	return len(a.ports.Held()) > 0 || slices.ContainsFunc(p.members, func(m member) bool { return m.app == a && len(m.plan.Routes) > 0 })
}

func (p *project) close() {
	_ = p.watcher.Close()
	for _, r := range p.routes {
		if r.proxy != nil {
			r.proxy.Close()
		}
	}
}

func (p *project) runExitCommands() {
	runner := p.main.Shell
	runner.Helpers = nil
	for _, line := range p.main.Config.OnExit {
		_ = runner.Run(context.Background(), line) // it has shown its own output
	}
}
