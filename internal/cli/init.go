package cli

import (
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"text/template"

	"github.com/spf13/cobra"

	"github.com/watchd-dev/watchd/internal/cli/terminal"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/internal/project/detect"
)

//go:embed watchd.toml.tmpl
var initTemplate string

func initCommand() *cobra.Command {
	return projectCommand{
		Command: &cobra.Command{
			Use: "init [flags] [DIR] [-- APP ARGS]", Short: "Write a short watchd.toml for this project",
			Example: "  watchd init\n  watchd init --run 'npm start'",
		},
		flags: []flagGroup{projectFlags}, args: argsForApp, run: writeSettings,
	}.build()
}

func writeSettings(cmd *cobra.Command, cfg *config.Config, _ loader) error {
	path := cfg.Path(config.FileName)
	exists := fmt.Errorf("%s is there already, and stays as it is", path)
	if _, err := os.Lstat(path); err == nil {
		return exists
	}
	cfg = cfg.ForSaving()
	plan, err := detect.Look(cfg)
	if err != nil {
		return config.AsUsageError(err)
	}
	found := plan.Main
	if found.Config.Dir != cfg.Dir && found.Entry != "" {
		found.Entry = "./" + cfg.Name(found.Config.Path(found.Entry))
	}
	// Naming the app would turn off what detection has found beside it, or in its script.
	var detected []string
	for _, service := range plan.Services {
		if service.Why != "" && !slices.Contains(cfg.With, service.Config.Run) {
			detected = append(detected, service.Name+": "+service.Why)
		}
	}
	if found.Engine == "command" && cfg.Run == "" || len(detected) > 0 {
		detected = slices.Insert(detected, 0, found.Engine+" engine: "+found.Why)
		found.Engine, found.Entry = "", ""
	}
	detected = append(detected, plan.Generators...)
	for i := range detected {
		detected[i] = terminal.Plain(detected[i])
	}
	var text strings.Builder
	form := template.Must(template.New("").Funcs(template.FuncMap{"toml": tomlValue}).Parse(initTemplate))
	if err := form.Execute(&text, map[string]any{"Found": found, "Config": cfg, "Detected": detected}); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return exists
	} else if err != nil {
		return err
	}
	if _, err = f.WriteString(text.String()); errors.Join(err, f.Close()) != nil {
		return errors.Join(fmt.Errorf("cannot write %s", path), err, os.Remove(path))
	}
	out := newOutput(cmd, cfg)
	out.Say(fmt.Sprintf("wrote %s for the %s engine", config.FileName, plan.Main.Engine))
	if cfg.Imported {
		out.Say(cfg.Name(cfg.File) + " is no longer read: carry over any filters, rules and pre_cmd that you need")
	}
	return nil
}

// tomlValue formats a value for a TOML file. It encodes it as JSON, whose strings and lists are valid TOML.
func tomlValue(v any) (string, error) {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(v)
	return strings.TrimSpace(text.String()), err
}
