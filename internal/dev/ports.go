package dev

import (
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// projectPorts are the ports on which an app would listen without watchd. Bookmarks, OAuth callbacks and
// other servers name them, so watchd listens there in the app's place. It implements [engine.Ports].
type projectPorts struct {
	server *Server

	mu   sync.Mutex
	held map[int][]net.Listener
	// tried has the ports that must not be claimed again: they are held, were busy, or belong to the app itself.
	tried map[int]bool
	// named is the port from PORT, or 0.
	named int
}

func newProjectPorts(s *Server) *projectPorts {
	return &projectPorts{server: s, held: map[int][]net.Listener{}, tried: map[int]bool{}}
}

// portNumber returns the port in a value such as "8080", ":8080" or "localhost:8080", or 0.
func portNumber(value string) int {
	port, err := strconv.ParseUint(value[strings.LastIndexByte(value, ':')+1:], 10, 16)
	if err != nil {
		return 0
	}
	return int(port)
}

// follow listens on the port that PORT names, in place of the one that it named before.
// It returns a line for the user if the port cannot be had.
func (p *projectPorts) follow(value string, appPort int) (problem string) {
	port := portNumber(value)
	p.mu.Lock()
	defer p.mu.Unlock()
	if port == appPort {
		port = 0
	}
	if port == p.named {
		return ""
	}
	p.close(p.named)
	delete(p.tried, p.named)
	p.named = port
	if _, err := p.claim(port); err != nil {
		return "the project's PORT is " + strconv.Itoa(port) + ", but " + err.Error() + ". The app is only at " + p.server.address
	}
	return ""
}

// Claim listens on a port, unless that has been tried before. It returns the URL, or "" if watchd does not listen there.
func (p *projectPorts) Claim(port int) (address string, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.claim(port)
}

func (p *projectPorts) claim(port int) (address string, err error) {
	s := p.server
	if port != 0 && !p.tried[port] && port != s.port && !s.opts.OwnPortOnly {
		p.tried[port] = true
		listeners, err := listenOn(s.bindHost, port)
		if err != nil {
			return "", explainListen(port, err)
		}
		p.held[port] = listeners
		s.serve(listeners)
	}
	return p.addressOf(port), nil
}

func (p *projectPorts) addressOf(port int) string {
	if listeners := p.held[port]; listeners != nil {
		return addressOf(p.server.bindHost, listeners[0])
	}
	return ""
}

// address returns the URL for the port that PORT names, or "" if watchd does not listen there.
func (p *projectPorts) address() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.addressOf(p.named)
}

// Held lists the ports on which watchd listens in the app's place.
func (p *projectPorts) Held() []int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Sorted(maps.Keys(p.held))
}

// Release leaves a port to the app, for good.
func (p *projectPorts) Release(port int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.close(port)
}

func (p *projectPorts) close(port int) {
	for _, l := range p.held[port] {
		_ = l.Close()
	}
	delete(p.held, port)
}
