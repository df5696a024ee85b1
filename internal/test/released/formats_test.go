package released_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"github.com/watchd-dev/watchd/internal/cli"
	"github.com/watchd-dev/watchd/internal/cli/retest"
	"github.com/watchd-dev/watchd/internal/cli/smoke"
	"github.com/watchd-dev/watchd/internal/project/config"
	"github.com/watchd-dev/watchd/web"
)

func read(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestEveryFlagIsStillThere(t *testing.T) {
	for line := range strings.Lines(string(read(t, "flags.txt"))) {
		command, flag, _ := strings.Cut(strings.TrimSpace(line), ": ")
		args := []string{command, "--help"}
		if command == "serve" {
			args = args[1:]
		}
		var help bytes.Buffer
		cli.Main("", args, nil, &help, &help)
		if !regexp.MustCompile(`(?m)^ +(-\w, )?` + regexp.QuoteMeta(flag) + `  `).Match(help.Bytes()) {
			t.Errorf("%s has lost %s", command, flag)
		}
	}
}

// requireAll fails for each value in want that got lacks, or has in another form. Got may have more.
func requireAll(t *testing.T, place string, want, got any) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		table, _ := got.(map[string]any)
		for key, value := range want {
			requireAll(t, place+"."+key, value, table[key])
		}
	case []any:
		list, _ := got.([]any)
		for i, item := range want {
			requireAll(t, fmt.Sprintf("%s[%d]", place, i), item, append(list, nil)[min(i, len(list))])
		}
	default:
		if want != got {
			t.Errorf("%s is %v, and was released as %v", place, got, want)
		}
	}
}

// byKey turns settings back into the tables and values of their file.
func byKey(v reflect.Value) any {
	if text, ok := v.Interface().(fmt.Stringer); ok {
		return text.String()
	}
	switch v.Kind() {
	case reflect.Struct:
		table := map[string]any{}
		for _, f := range reflect.VisibleFields(v.Type()) {
			if key := f.Tag.Get("toml"); key != "" && key != "-" {
				table[key] = byKey(v.FieldByIndex(f.Index))
			}
		}
		return table
	case reflect.Map:
		table := map[string]any{}
		for key, value := range v.Seq2() {
			table[key.String()] = byKey(value)
		}
		return table
	case reflect.Slice:
		var list []any
		for _, item := range v.Seq2() {
			list = append(list, byKey(item))
		}
		return list
	case reflect.Int:
		return v.Int()
	}
	return v.Interface()
}

func TestEveryKeyOfVersion1IsRead(t *testing.T) {
	cfg, err := config.Load(t.TempDir(), "testdata/watchd-1.toml", func(*config.Config) error { return nil })
	if err != nil {
		t.Fatal(err)
	}
	var want map[string]any
	if err := toml.Unmarshal(read(t, "watchd-1.toml"), &want); err != nil {
		t.Fatal(err)
	}
	requireAll(t, "watchd.toml", want, byKey(reflect.ValueOf(*cfg)))
}

func TestJSONKeepsEveryField(t *testing.T) {
	for name, value := range map[string]any{
		"event-1.json": &web.Event{}, "test-event-1.json": &retest.Event{}, "smoke-report-1.json": &smoke.Report{},
	} {
		var want, got any
		for _, target := range []any{&want, value} {
			if err := json.Unmarshal(read(t, name), target); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
		}
		again, err := json.Marshal(value)
		if err == nil {
			err = json.Unmarshal(again, &got)
		}
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		requireAll(t, name, want, got)
	}
}
