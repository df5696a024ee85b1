package config

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"

	"github.com/watchd-dev/watchd/internal/text/paths"
)

// Clone returns a copy whose fields can be set, and whose lists can be appended to, without changing c.
func (c *Config) Clone() *Config {
	d := *c
	d.Args, d.Watch, d.Ignore, d.BuildFlag = slices.Clone(c.Args), slices.Clone(c.Watch), slices.Clone(c.Ignore), slices.Clone(c.BuildFlag)
	d.Steps, d.Bundles, d.Notices = slices.Clone(c.Steps), slices.Clone(c.Bundles), slices.Clone(c.Notices)
	d.EnvFile, d.ProjectEnvFiles, d.Env = slices.Clone(c.EnvFile), slices.Clone(c.ProjectEnvFiles), maps.Clone(c.Env)
	return &d
}

// In returns the settings for an app that runs in another directory, which must be absolute.
// Every path goes on meaning what it did.
func (c *Config) In(dir string) *Config {
	d := c.Clone()
	if dir == c.Dir {
		return d
	}
	absolute := func(names []string) (all []string) {
		for _, name := range names {
			all = append(all, c.Path(name))
		}
		return all
	}
	d.Dir, d.outerDirs = dir, append(slices.Clone(c.outerDirs), c.Dir)
	d.Watch, d.EnvFile, d.ProjectEnvFiles = absolute(c.Watch), absolute(c.EnvFile), absolute(c.ProjectEnvFiles)
	for i, step := range d.Steps {
		d.Steps[i].Dir = cmp.Or(step.Dir, c.Dir)
	}
	d.BuildFiles = absolute(c.BuildFiles)
	for i, b := range d.Bundles {
		d.Bundles[i] = Bundle{Entry: absolute(b.Entry), Outdir: c.Path(b.Outdir)}
	}
	if c.Reloads != nil {
		d.Reloads = func(name string) bool { return c.Reloads(c.Name(d.Path(name))) }
	}
	return d
}

// Descend is [Config.In] for a directory that is a project of its own. If that has a watchd.toml
// or an .air.toml, what the file says of the app fills in what c leaves open.
func (c *Config) Descend(dir string) (*Config, error) {
	d := c.In(dir)
	own, err := Load(dir, "", func(*Config) error { return nil })
	if err != nil || own.File == "" {
		return d, err
	}
	d.File, d.Files, d.Imported = own.File, slices.Concat(c.Files, own.Files), own.Imported
	d.Engine, d.Entry, d.Build, d.Run = own.Engine, own.Entry, own.Build, own.Run
	d.Args, d.BuildFlag, d.Steps = slices.Concat(own.Args, d.Args), slices.Concat(own.BuildFlag, d.BuildFlag), slices.Concat(d.Steps, own.Steps)
	d.Bundles, d.Watch, d.Notices = slices.Concat(d.Bundles, own.Bundles), slices.Concat(d.Watch, own.Watch), slices.Concat(d.Notices, own.Notices)
	d.Tags, d.Health, d.Signal, d.AppPort = cmp.Or(d.Tags, own.Tags), cmp.Or(d.Health, own.Health), cmp.Or(d.Signal, own.Signal), cmp.Or(d.AppPort, own.AppPort)
	d.StopFirst, d.ProjectEnvFiles = d.StopFirst || own.StopFirst, slices.Concat(d.ProjectEnvFiles, own.NamedEnvFiles())
	d.Reloads, d.BuildDir, d.Executable, d.OnExit = own.Reloads, own.BuildDir, own.Executable, own.OnExit
	d.RerunAfter, d.StopOnError = own.RerunAfter, own.StopOnError
	d.GoEnv, d.ReplacedBuild, d.BuildFiles = own.GoEnv, own.ReplacedBuild, own.BuildFiles
	if own.EnvOnlyForApp {
		maps.Copy(d.EnsureEnv(), own.Env)
		d.EnvOnlyForApp = true
	}
	return d, nil
}

// EnvFiles lists the env files that apply, from the weakest to the strongest. They need not exist.
func (c *Config) EnvFiles() (files []string) {
	if c.NoEnvFile || len(c.EnvFile) > 0 {
		return c.NamedEnvFiles()
	}
	mode := "development"
	if c.Production {
		mode = "production"
	}
	for _, dir := range append(slices.Clone(c.outerDirs), c.Dir) {
		for _, name := range []string{".env", ".env.local", ".env." + mode, ".env." + mode + ".local"} {
			files = append(files, filepath.Join(dir, name))
		}
	}
	return append(files, c.NamedEnvFiles()...)
}

// NamedEnvFiles lists those of [Config.EnvFiles] that the user or the project has named.
func (c *Config) NamedEnvFiles() (files []string) {
	names := c.ProjectEnvFiles
	switch {
	case c.NoEnvFile:
		return nil
	case len(c.EnvFile) > 0:
		names = c.EnvFile
	}
	for _, name := range names {
		files = append(files, c.Path(name))
	}
	return files
}

// AddForeign says that the files which match, by their absolute paths, belong to another tool or app.
// A change to one concerns this app only if its build reads the file.
func (c *Config) AddForeign(matches func(path string) bool) {
	c.foreign = append(slices.Clone(c.foreign), matches)
}

// IsForeign reports whether a file is one of those.
func (c *Config) IsForeign(path string) bool {
	// An app in a subfolder has no use for the rest of the project.
	outside := len(c.outerDirs) > 0 && !paths.Within(path, c.Dir)
	return (outside || slices.ContainsFunc(c.foreign, func(matches func(string) bool) bool { return matches(path) })) && !c.IsWatched(path)
}

// EnsureEnv returns Env, after making it if it is nil.
func (c *Config) EnsureEnv() map[string]string {
	if c.Env == nil {
		c.Env = map[string]string{}
	}
	return c.Env
}
