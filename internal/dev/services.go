package dev

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/pipeline"
	"github.com/watchd-dev/watchd/internal/project/detect"
	"github.com/watchd-dev/watchd/internal/report"
)

// A member is an app together with its part of one plan.
type member struct {
	*app
	plan detect.App
	// next is for the app to take over. It is nil for a service that goes on as it is.
	next *pipeline.Pipeline
}

// apps lists the main app, and then the services.
func (s *Server) apps() []*app { return *s.running.Load() }

func (s *Server) appNamed(name string) *app {
	for _, a := range s.apps() {
		if a.name == name {
			return a
		}
	}
	return nil
}

// prepare pairs each app of a plan with the one that runs under its name, or with a new one, and makes their pipelines.
// Nothing that runs is changed. After an error, nothing is left to close.
func (s *Server) prepare(p *project, plan detect.Plan) error {
	for _, planned := range plan.Apps() {
		m := member{app: s.appNamed(planned.Name), plan: *planned}
		if m.app != nil && m.name != "" && m.isKept != planned.Config.KeepRunning {
			m.app = nil // it has become another kind of service
		}
		if m.app == nil {
			m.app = newService(s, planned.Name, planned.Config.KeepRunning)
		}
		// A command that is kept running restarts only if its own settings have changed.
		if !m.isKept || m.definition != definitionOf(m.plan) {
			var err error
			m.next, err = m.newPipeline(p.config, m.plan)
			if err != nil {
				p.closePipelines()
				return err
			}
		}
		p.members = append(p.members, m)
	}
	return nil
}

func (p *project) closePipelines() {
	for _, m := range p.members {
		if m.next != nil {
			m.next.Close()
		}
	}
}

// definitionOf sums up all that decides how a kept command runs.
func definitionOf(plan detect.App) string {
	c := plan.Config
	return fmt.Sprint(c.Dir, c.Run, c.Args, c.Env, c.EnvFiles(), c.Triggers, c.AppPort, c.UsualPort, c.PortFlag, c.Health, c.Signal, c.Drain)
}

// apply stops the services that a project no longer has, starts the new ones, and hands the
// others their pipelines. The settings have been read because of change, which is zero at the start.
func (s *Server) apply(p *project, change settingsChange) {
	var apps []*app
	for _, m := range p.members {
		apps = append(apps, m.app)
	}
	for _, a := range s.apps() {
		if !slices.Contains(apps, a) {
			a.remove()
		}
	}
	// Steps are the main app's job. The others may need what those write.
	var resumes []func()
	for _, m := range p.members[1:] {
		if !m.isKept {
			resumes = append(resumes, m.inbox.pause(time.Now()))
		}
	}
	s.running.Store(&apps)
	for _, m := range p.members {
		m.definition = definitionOf(m.plan)
		for _, port := range m.plan.Ports {
			_, _ = m.ports.Claim(port) // if it is busy, another server has it, and the front end means that one
		}
		switch {
		case m.stop == nil:
			m.start(m.next)
		case m.next != nil:
			m.inbox.putPipeline(change.since, m.next, change.files)
		}
	}
	s.main.inbox.putAfterSteps(resumes)
}

// remove stops a service for good, and waits until nothing of it is left.
func (a *app) remove() {
	a.close()
	for _, port := range a.ports.Held() {
		a.ports.Release(port)
	}
	_ = a.stopServingAndWait(context.Background()) // the drain deadline bounds the wait
	a.closeGate()
	a.markReady()
	a.notice("it is no longer in the settings, and has been stopped")
}

// awaitOthers waits, before an app is first built, for the services that it comes after. It reports whether it had to.
func (a *app) awaitOthers(ctx context.Context) (waited bool) {
	for _, name := range a.pipeline.Config.After {
		other := a.server.appNamed(name)
		if other == nil || other.isReady() {
			continue
		}
		waited = true
		_ = a.inbox.during(ctx, nil, func(ctx context.Context) error { // new settings end the wait, and may name other services
			slow := time.AfterFunc(slowWaitAfter, func() { a.waiting("waiting for " + name + " to start") })
			defer slow.Stop()
			select {
			case <-other.ready:
			case <-ctx.Done():
			}
			return nil
		})
	}
	return waited
}

// slowWaitAfter is how long an app waits for a service before the user is told.
const slowWaitAfter = 2 * time.Second

func (a *app) isReady() bool {
	select {
	case <-a.ready:
		return true
	default:
		return false
	}
}

// serviceStatus describes an app that is a service.
func (a *app) serviceStatus() report.ServiceStatus {
	status := a.ledger.status()
	service := report.ServiceStatus{Name: a.name, State: report.ServiceExited, Errors: append([]report.Error{}, status.Errors...)}
	for _, c := range status.Contexts {
		if c.State == "active" {
			service.State, service.PID = report.ServiceRunning, c.PID
		}
	}
	switch {
	case status.Building && a.isKept && len(status.Errors) > 0:
		service.State = report.ServiceFailed // it has not come up again yet
	case status.Building && (status.Generation == 0 || a.isKept):
		service.State = report.ServiceStarting
	case status.Building:
		service.State = report.ServiceBuilding
	case len(status.Errors) > 0:
		service.State = report.ServiceFailed
	}
	if !a.isKept {
		service.AppStatus = &report.AppStatus{
			Engine: status.Engine, Generation: status.Generation, Stale: status.Stale,
			Contexts: append([]report.Context{}, status.Contexts...), Counters: status.Counters,
		}
	}
	return service
}
