// Package exportdata tells whether a package that was compiled again looks any different to its importers.
//
// Export data has the line and column of every declaration, so one added line changes it. Those positions
// appear only in error messages and debug information, unless they are in code that an importer compiles:
// an inlined body, or anything generic. The toolchain's package internal/pkgbits documents the format.
package exportdata

import (
	"bytes"
	"errors"
	"fmt"
	"os"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// A Difference is how far two versions of export data are apart.
type Difference int

// The results of [Compare].
const (
	None      Difference = iota
	Positions            // only declarations have moved, and none that importers compile
	Substance
)

type archive struct {
	members []objfile.Member
	data    []byte // the export data, without the header that holds the build ID
}

func read(path string) (a archive, err error) {
	content, err := os.ReadFile(path)
	if err == nil {
		a.members, err = objfile.Members(content)
	}
	if err != nil {
		return a, fmt.Errorf("read %s: %w", path, err)
	}
	if len(a.members) > 0 && a.members[0].Name == "__.PKGDEF" {
		_, a.data, _ = bytes.Cut(a.members[0].Data, []byte("\n$$B\n"))
	}
	if len(a.data) == 0 {
		return a, fmt.Errorf("%s has no export data", path)
	}
	return a, nil
}

// Compare reads the export data of two archives.
func Compare(before, after string) (Difference, error) {
	a, err := read(before)
	b, afterErr := read(after)
	switch {
	case err != nil || afterErr != nil:
		return Substance, errors.Join(err, afterErr)
	case bytes.Equal(a.data, b.data):
		return None, nil
	case onlyPositionsDiffer(a.data, b.data):
		return Positions, nil
	}
	return Substance, nil
}

// Restore gives the archive after the export data and the fingerprint of the archive before. The linker then
// accepts importers that were compiled with the earlier one. The code and its line tables stay as they are.
func Restore(before, after string) error {
	a, err := read(before)
	b, afterErr := read(after)
	if err != nil || afterErr != nil {
		return errors.Join(err, afterErr)
	}
	if len(a.members) < 2 || len(b.members) < 2 {
		return fmt.Errorf("%s has no code", after)
	}
	from, to := objfile.Parse(a.members[1]), objfile.Parse(b.members[1])
	if from == nil || to == nil {
		return fmt.Errorf("%s has no Go object file", after)
	}
	copy(to.Fingerprint(), from.Fingerprint())
	b.members[0] = a.members[0]
	return os.WriteFile(after, objfile.Pack(b.members), 0o600)
}
