package dev

import (
	"maps"
	"slices"

	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/report"
	"github.com/watchd-dev/watchd/watcher"
)

func (s *Server) config() *config.Config { return s.project.Load().config }

func (s *Server) watcher() *watcher.Watcher { return s.project.Load().watcher }

// distribute passes a batch from the project's watcher to every app. By the time it
// returns, the requests that could get older code are held.
func (s *Server) distribute(p *project, batch watcher.Batch) {
	var sources []watcher.Change
	var settings []string
	for _, c := range batch.Changes {
		if slices.Contains(p.settingsFiles, c.Path) {
			settings = append(settings, p.config.Name(c.Path))
		} else {
			sources = append(sources, c)
		}
	}
	if len(settings) > 0 {
		s.settingsChanged(batch.At, settings)
	}
	if len(sources) == 0 {
		return
	}
	// Steps run once, in the main app. Any other app may read what they write, so it waits for them.
	var resumes []func()
	hasStepInput := slices.ContainsFunc(sources, func(c watcher.Change) bool { return p.main.IsStepInput(c.Path) })
	for _, a := range s.apps() {
		if hasStepInput && a != s.main && !a.isKept {
			resumes = append(resumes, a.inbox.pause(batch.At))
		}
		a.inbox.putChanges(batch.At, sources)
	}
	s.main.inbox.putAfterSteps(resumes)
}

// reading is [watcher.Watcher.Reading] for one of several apps: the watcher goes on
// following the inputs of the others, and the files of the settings.
func (s *Server) reading(a *app) (done func(report.Inputs)) {
	p := s.project.Load()
	finish := p.watcher.Reading()
	return func(in report.Inputs) {
		p.inputsMu.Lock()
		defer p.inputsMu.Unlock()
		p.inputs[a] = in
		finish(report.MergeInputs(append(slices.Collect(maps.Values(p.inputs)), report.Inputs{Files: p.settingsFiles})...))
	}
}
