// Command watchd is a hot-reload development server. See watchd --help.
package main

import (
	"os"

	"github.com/watchd-dev/watchd/internal/cli"
)

// version is set by the linker in a release.
var version string

func main() { os.Exit(cli.Main(version, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
