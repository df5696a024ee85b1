// Package jsonc reads JSON with comments and trailing commas.
package jsonc

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/tailscale/hujson"
)

type lineError struct {
	line    int
	message string
}

func (e *lineError) Error() string { return e.message }

// Line returns the line that an error of [Unmarshal] is about, or 0.
func Line(err error) int {
	if e, ok := errors.AsType[*lineError](err); ok {
		return e.line
	}
	return 0
}

var syntaxError = regexp.MustCompile(`^hujson: line (\d+), column \d+: (.*)`)

// Unmarshal decodes text into each of the targets. Empty text is an empty object.
// An error never quotes a value, which may be a secret.
func Unmarshal(text string, targets ...any) error {
	if strings.TrimSpace(text) == "" {
		return nil
	}
	plain, err := hujson.Standardize([]byte(text + "\n")) // a comment on the last line needs a line break
	if err != nil {
		m := syntaxError.FindStringSubmatch(err.Error())
		if m == nil {
			return err
		}
		line, _ := strconv.Atoi(m[1])
		cause := m[2]
		if strings.HasPrefix(cause, "invalid literal") {
			cause = "invalid literal"
		}
		return &lineError{min(line, strings.Count(text, "\n")+1), "not valid JSON: " + cause}
	}
	for _, target := range targets {
		err := json.Unmarshal(plain, target)
		if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return &lineError{strings.Count(string(plain[:e.Offset]), "\n") + 1, fmt.Sprintf("%q cannot be of type %s", e.Field, e.Value)}
		} else if err != nil {
			return err
		}
	}
	return nil
}
