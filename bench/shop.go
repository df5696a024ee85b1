//go:build linux

package main

import (
	"path/filepath"
	"strings"
	"text/template"
	"time"
)

// shop returns an app that uses gin, gorm and SQLite through cgo. Its handlers import its services, which import
// its store. Ten further resources are generated into each of the three. Each save adds a line to the edited file.
func shop(edited string) app {
	return app{base: "shop", edited: edited, addsLines: true, pause: 500 * time.Millisecond, poll: 5 * time.Millisecond, more: func(dir string) {
		source := template.Must(template.ParseFS(testdata, "testdata/resource.go.tmpl"))
		resources := []string{"Brand", "Bundle", "Campaign", "Carrier", "Payment", "Refund", "Review", "Supplier", "Voucher", "Warehouse"}
		for _, layer := range []string{"store", "services", "handlers"} {
			for _, name := range resources {
				write(dir, filepath.Join(layer, strings.ToLower(name)+".go"), render(source.Lookup(layer), name))
			}
		}
		write(dir, "store/resources.go", render(source.Lookup("models"), resources))
		write(dir, "handlers/resources.go", render(source.Lookup("routes"), resources))
		// With an empty build cache, compiling SQLite can take longer than a tool is given to start.
		output(dir, nil, "go", "list", "-export", ".")
	}}
}
