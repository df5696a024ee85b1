package config

import (
	"cmp"

	"github.com/watchd-dev/watchd/internal/text/filekind"
)

// An appChoice is the four settings that together say which app runs, and how.
type appChoice struct{ engine, entry, build, run string }

// takeChoice returns those four settings, and clears them.
func (c *Config) takeChoice() appChoice {
	choice := appChoice{c.Engine, c.Entry, c.Build, c.Run}
	c.setChoice(appChoice{})
	return choice
}

func (c *Config) setChoice(choice appChoice) {
	c.Engine, c.Entry, c.Build, c.Run = choice.engine, choice.entry, choice.build, choice.run
}

// applyFlags lets override change the settings. A flag beats the file, so what the file
// says of the app is kept only where it fits with what the flags say.
func (c *Config) applyFlags(override func(*Config) error) error {
	file, fileHadEnvFile := c.takeChoice(), len(c.EnvFile) > 0
	noEnvFile := c.NoEnvFile
	if err := override(c); err != nil {
		return err
	}
	if noEnvFile && !fileHadEnvFile && len(c.EnvFile) > 0 {
		c.NoEnvFile = false
	}
	flags := c.takeChoice()
	c.NamedApp = flags != appChoice{}
	wantsCommand := flags.run != "" || flags.build != "" || flags.engine == "command"
	if !wantsCommand && c.goBuild.fitsGoEngine() && cmp.Or(flags.engine, "go") == "go" {
		if !c.NamedApp {
			c.rememberCommands(file)
		}
		file = appChoice{engine: "go", entry: c.goBuild.Package}
		c.useGoBuild()
	} else if c.goBuild != nil && !c.NamedApp {
		c.explainGoBuild()
	}
	switch {
	case wantsCommand:
		file.engine, file.entry = "", ""
	case flags.engine != "":
		file.build, file.run = "", ""
	case flags.entry != "":
		bothScripts := filekind.IsScript(flags.entry) && (file.engine == "script" || file.engine == "node")
		if !bothScripts {
			file.engine = ""
		}
		file.build, file.run = "", ""
	}
	c.setChoice(appChoice{cmp.Or(flags.engine, file.engine), cmp.Or(flags.entry, file.entry), cmp.Or(flags.build, file.build), cmp.Or(flags.run, file.run)})
	return nil
}
