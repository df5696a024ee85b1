// Command app is a small server whose habits its environment chooses.
package main

import (
	"fmt"
	"log"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"time"
)

func main() {
	address := "127.0.0.1:" + os.Getenv("PORT")
	switch habit := os.Getenv("HABIT"); habit {
	case "whole-address":
		if address = os.Getenv("PORT"); address == "" {
			address = os.Getenv("OWN_ADDRESS")
		}
	case "own-address":
		address = os.Getenv("OWN_ADDRESS")
	case "subcommand":
		fmt.Println("Usage: app COMMAND\n\nCommands:\n  server  answers requests")
		return
	case "slow":
		for _, err := os.Stat("go-on"); err != nil; _, err = os.Stat("go-on") {
			time.Sleep(5 * time.Millisecond)
		}
		log.Fatal("no database")
	case "cleanup":
		stop := make(chan os.Signal, 1)
		signal.Notify(stop, os.Interrupt)
		go func() { <-stop; fmt.Println("cleaned up"); os.Exit(0) }()
	}
	self, _ := os.Executable()
	http.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, word) })
	http.HandleFunc("/self", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, self) })
	http.HandleFunc("/env", func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, os.ExpandEnv(r.URL.RawQuery)) })
	http.HandleFunc("/away", func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, os.ExpandEnv(r.URL.RawQuery), http.StatusFound)
	})
	http.HandleFunc("/count", func(w http.ResponseWriter, _ *http.Request) {
		path := filepath.Join(filepath.Dir(self), "count.db")
		data, _ := os.ReadFile(path)
		_ = os.WriteFile(path, append(data, 'x'), 0o644)
		fmt.Fprint(w, len(data)+1)
	})
	log.Fatal(http.ListenAndServe(address, nil))
}
