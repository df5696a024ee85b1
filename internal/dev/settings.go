package dev

import (
	"context"
	"sync"
	"time"

	"github.com/watchd-dev/watchd/internal/engine/problem"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/detect"
	"github.com/watchd-dev/watchd/internal/report"
)

// settingsState is what the server knows of changes to the project's settings.
type settingsState struct {
	wake chan struct{}

	mu      sync.Mutex
	pending settingsChange
	errs    []report.Error // why the settings on disk are not in use
}

// A settingsChange collects the changes to settings files that have not been read yet.
type settingsChange struct {
	since   time.Time
	files   []string
	resumes []func() // for the apps that are paused meanwhile
}

// settingsChanged pauses every app until the settings have been read again.
func (s *Server) settingsChanged(at time.Time, files []string) {
	s.settings.mu.Lock()
	defer s.settings.mu.Unlock()
	change := &s.settings.pending
	if change.since.IsZero() {
		change.since = at
	}
	change.files = append(change.files, files...)
	for _, a := range s.apps() {
		change.resumes = append(change.resumes, a.inbox.pause(at))
	}
	select {
	case s.settings.wake <- struct{}{}:
	default:
	}
}

// followSettings reads the settings again whenever one of their files changes, until ctx ends.
func (s *Server) followSettings(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.settings.wake:
		}
		s.settings.mu.Lock()
		change := s.settings.pending
		s.settings.pending = settingsChange{}
		s.settings.mu.Unlock()
		if len(change.files) > 0 {
			s.reconfigure(change)
		}
		for _, resume := range change.resumes {
			resume()
		}
	}
}

// reconfigure puts new settings to use, or keeps the last good ones if the new ones are broken.
func (s *Server) reconfigure(change settingsChange) {
	old := s.project.Load()
	cfg, err := s.opts.Configure()
	var next *project
	if err == nil {
		next, err = s.open(cfg, func(*project, detect.Plan) {})
	}
	if err != nil {
		errs := problem.Describe(old.config.Dir, err)
		s.setSettingsErrors(errs)
		s.publish(report.Event{Type: report.EventError, Errors: errs})
		s.notice("the last good settings stay in use")
		return
	}
	if needsNewStart(old.config, next.config) {
		s.notice("port, host, HTTPS, badge and output settings take effect when watchd is started again")
	}
	s.setSettingsErrors(nil)
	s.project.Store(next)
	old.close()
	s.apply(next, change)
}

func needsNewStart(old, next *config.Config) bool {
	return next.Port != old.Port || next.Host != old.Host || next.Badge != old.Badge ||
		next.HTTPS != old.HTTPS || next.Cert != old.Cert || next.Key != old.Key ||
		next.JSON != old.JSON || next.Quiet != old.Quiet || next.Verbose != old.Verbose
}

func (s *Server) setSettingsErrors(errs []report.Error) {
	s.settings.mu.Lock()
	defer s.settings.mu.Unlock()
	s.settings.errs = errs
}

func (s *Server) settingsErrors() []report.Error {
	s.settings.mu.Lock()
	defer s.settings.mu.Unlock()
	return s.settings.errs
}
