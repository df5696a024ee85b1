package detect

import (
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/tools"
)

// shortenBuild keeps a save of Go code from waiting for the generators in air's build command. It leaves the
// steps alone if any of them is not a known generator, since that one may write the others' inputs or use their outputs.
func (p *Plan) shortenBuild(cfg *config.Config) {
	main := p.Main.Config
	standIns := map[int]tools.StandIn{}
	for i, step := range main.Steps {
		if !step.InBuild || len(step.Words) > 0 && step.Words[0] == "echo" {
			continue
		}
		standIn, known := tools.StandInFor(main.Dir, step)
		if !known {
			return
		}
		standIns[i] = standIn
	}
	var steps []config.Step
	for i, step := range main.Steps {
		standIn, ok := standIns[i]
		switch {
		case !ok, standIn.Watcher != nil && cfg.Production:
			steps = append(steps, step)
		case standIn.Watcher != nil:
			p.addWatcher(cfg, standIn.Name, standIn.Watcher)
		default:
			steps = append(steps, *standIn.Step)
			dependOn(main, standIn.Files...)
		}
		if ok && standIn.Found != "" {
			p.Generators = append(p.Generators, standIn.Name+": "+standIn.Found)
		}
	}
	main.Steps = steps
}
