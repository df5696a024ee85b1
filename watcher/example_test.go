package watcher_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/watchd-dev/watchd/watcher"
)

func Example() {
	dir, _ := os.MkdirTemp("", "project")
	defer os.RemoveAll(dir)

	batches := make(chan watcher.Batch, 10)
	w, err := watcher.New(dir, func(b watcher.Batch) { batches <- b }, watcher.Options{Ignore: []string{"*.log"}})
	if err != nil {
		log.Fatal(err)
	}
	defer w.Close()

	_ = os.WriteFile(filepath.Join(dir, "app.log"), []byte("ignored"), 0o644)
	_ = os.WriteFile(filepath.Join(dir, "main.go"), []byte("package main"), 0o644)
	for _, change := range (<-batches).Changes {
		fmt.Println(filepath.Base(change.Path), change.Op)
	}
	// Output: main.go created
}
