// Package tools is what watchd knows of other programs that projects use. Each server is an
// entry in the table below, and each generator has a file of its own.
package tools

import (
	"cmp"
	"path"
	"slices"
	"strings"
)

// A Server is a development server, or a launcher, that watchd runs in place of one of its own engines.
type Server struct {
	// Name is for people. Program is the name in node_modules/.bin.
	Name, Program string
	// Commands are the first arguments with which it serves; "" stands for none.
	Commands []string
	// Port is where it listens by default, and PortFlag tells it another. One with no such flag reads PORT.
	Port     int
	PortFlag string
	// FrontEnd says that it serves pages, and updates them by itself.
	FrontEnd bool
	// WatchFlags are set for a launcher that only restarts the app for a save. watchd leaves
	// them out and does the restarting, so that no request is lost. Any other server is kept running.
	WatchFlags []string
}

func servers() []Server {
	return []Server{
		{Name: "Vite", Program: "vite", Commands: []string{"", "dev", "serve"}, Port: 5173, PortFlag: "--port", FrontEnd: true},
		{Name: "Astro", Program: "astro", Commands: []string{"dev"}, Port: 4321, PortFlag: "--port", FrontEnd: true},
		{Name: "Next.js", Program: "next", Commands: []string{"", "dev"}, Port: 3000, PortFlag: "--port", FrontEnd: true},
		{Name: "Nuxt", Program: "nuxt", Commands: []string{"dev"}, Port: 3000, PortFlag: "--port", FrontEnd: true},
		{Name: "Nuxt", Program: "nuxi", Commands: []string{"dev"}, Port: 3000, PortFlag: "--port", FrontEnd: true},
		{Name: "Angular", Program: "ng", Commands: []string{"serve", "dev"}, Port: 4200, PortFlag: "--port", FrontEnd: true},
		{Name: "React Router", Program: "react-router", Commands: []string{"dev"}, Port: 5173, PortFlag: "--port", FrontEnd: true},
		{Name: "Remix", Program: "remix", Commands: []string{"vite:dev"}, Port: 5173, PortFlag: "--port", FrontEnd: true},
		{Name: "Vue CLI", Program: "vue-cli-service", Commands: []string{"serve"}, Port: 8080, PortFlag: "--port", FrontEnd: true},
		{Name: "webpack", Program: "webpack", Commands: []string{"serve"}, Port: 8080, PortFlag: "--port", FrontEnd: true},
		{Name: "react-scripts", Program: "react-scripts", Commands: []string{"start"}, Port: 3000, FrontEnd: true},
		{Name: "wrangler", Program: "wrangler", Commands: []string{"dev"}, Port: 8787, PortFlag: "--port"},
		{Name: "Nest", Program: "nest", Commands: []string{"start"}, WatchFlags: []string{"--watch", "-w", "--preserveWatchOutput"}},
		{Name: "fastify-cli", Program: "fastify", Commands: []string{"start"}, WatchFlags: []string{"--watch", "-w"}},
		{Name: "Bun", Program: "bun", Commands: []string{anyCommand}, WatchFlags: []string{"--hot", "--watch"}},
	}
}

// anyCommand in Commands matches whatever follows the program.
const anyCommand = "*"

// ServerOf returns the server that a command starts, and whether it starts one.
func ServerOf(words []string) (Server, bool) {
	if len(words) == 0 {
		return Server{}, false
	}
	command := ""
	if len(words) > 1 && !strings.HasPrefix(words[1], "-") {
		command = words[1]
	}
	for _, s := range servers() {
		if s.Program == path.Base(words[0]) && (slices.Contains(s.Commands, command) || s.Commands[0] == anyCommand) {
			return s, true
		}
	}
	return Server{}, false
}

// IsKept reports whether the server follows saves by itself, and so is kept running.
func (s Server) IsKept() bool { return s.WatchFlags == nil }

// WithoutWatching returns a launcher's command without the flags that make it restart the app.
func (s Server) WithoutWatching(words []string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return slices.Contains(s.WatchFlags, word) })
}

// FlagValue returns the value that a command's arguments give to one of the named flags, or "".
func FlagValue(args []string, names ...string) string {
	for i, arg := range args {
		if name, value, joined := strings.Cut(arg, "="); slices.Contains(names, name) {
			if !joined && i+1 < len(args) {
				return args[i+1]
			}
			return value
		}
	}
	return ""
}

// PackageOf returns the npm package that has a program.
func PackageOf(program string) string {
	return cmp.Or(map[string]string{
		"ng": "@angular/cli", "nest": "@nestjs/cli", "fastify": "fastify-cli", "vue-cli-service": "@vue/cli-service",
		"react-router": "@react-router/dev", "remix": "@remix-run/dev", "run-p": "npm-run-all",
	}[program], program)
}
