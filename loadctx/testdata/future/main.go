// Command future greets as a plugin of a later release would.
package main

import (
	"fmt"
	"io"
	"os"
)

func main() {
	var in, out uintptr
	_, _ = fmt.Sscanf(os.Getenv("WATCHD_LOADCTX_PIPES"), "%d,%d", &in, &out)
	_, _ = fmt.Fprintln(os.NewFile(out, "out"), "loadctx 99")
	_, _ = io.Copy(io.Discard, os.NewFile(in, "in"))
}
