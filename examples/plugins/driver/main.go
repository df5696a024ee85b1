// Driver runs one driver in this process and then in a child process, behind the
// same calls. It then kills the child, which the host sees as an error.
package main

import (
	"context"
	_ "embed"
	"fmt"
	"log"
	"os"

	"github.com/watchd-dev/watchd/loadctx"
)

//go:embed thermometer.js
var thermometer []byte

func main() {
	loadctx.ServeChild() // the child is this same executable

	host := loadctx.NewHost(loadctx.HostOptions{})
	defer host.Close()
	for _, child := range []bool{false, true} {
		if err := drive(context.Background(), host, child); err != nil {
			log.Fatal(err)
		}
	}
}

func drive(ctx context.Context, host *loadctx.Host, child bool) error {
	c, err := host.New("thermometer", loadctx.Options{
		Child:   child,
		Modules: map[string]map[string]any{"bus": {"sample": func() int { return 215 }}},
	})
	if err != nil {
		return err
	}
	m, err := c.Load(ctx, loadctx.Bytes("thermometer.js", thermometer))
	if err != nil {
		return err
	}
	read := func(where string) {
		if degrees, err := loadctx.Call[float64](ctx, m, "celsius"); err != nil {
			fmt.Printf("%s: %v\n", where, err)
		} else {
			fmt.Printf("%s: %.1f °C\n", where, degrees)
		}
	}

	if !child {
		read("in process")
	} else {
		read("in a child")
		if err := crash(c.PID()); err != nil {
			return err
		}
		read("after its crash")
	}
	if err := c.Unload(); err != nil {
		return err
	}
	return c.WaitCollected(ctx)
}

func crash(pid int) error {
	p, err := os.FindProcess(pid)
	if err != nil {
		return err
	}
	return p.Kill()
}
