package dev

import (
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// projectPorts are the ports on which the apps would listen without watchd. Bookmarks, OAuth
// callbacks and other servers name them, so watchd listens there in the apps' place.
type projectPorts struct {
	server *Server

	mu   sync.Mutex
	held map[int]heldPort
	// tried has the ports that must not be claimed again: they are held, were busy, or belong to an app itself.
	tried map[int]bool
}

type heldPort struct {
	owner     *app
	listeners []net.Listener
}

func newProjectPorts(s *Server) *projectPorts {
	return &projectPorts{server: s, held: map[int]heldPort{}, tried: map[int]bool{}}
}

// ownerOf returns the app in whose place watchd listens on a port, or nil.
func (p *projectPorts) ownerOf(port int) *app {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.held[port].owner
}

// appPorts are the project's ports as one app sees them. They implement [engine.Ports].
type appPorts struct {
	*projectPorts
	owner *app
	named int // the port from PORT, or 0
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
// The app's own fixed port is left to it. The error is a line for the user.
func (p *appPorts) follow(value string, appPort int) error {
	port := portNumber(value)
	p.mu.Lock()
	defer p.mu.Unlock()
	if port == appPort {
		port = 0
	}
	if port == p.named {
		return nil
	}
	p.release(p.named)
	delete(p.tried, p.named)
	p.named = port
	if _, err := p.claim(port); err != nil {
		return fmt.Errorf("the project's PORT is %d, but %w. The app is only at %s", port, err, p.server.address)
	}
	return nil
}

// Claim listens on a port, unless that has been tried before. It returns the URL, or "" if watchd does not listen there.
func (p *appPorts) Claim(port int) (address string, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.claim(port)
}

func (p *appPorts) claim(port int) (address string, err error) {
	s := p.server
	if port != 0 && !p.tried[port] && port != s.port && !s.opts.OwnPortOnly {
		p.tried[port] = true
		listeners, err := listenOn(s.bindHost, port)
		if err != nil {
			return "", explainListen(port, err)
		}
		p.held[port] = heldPort{p.owner, listeners}
		s.serve(listeners)
	}
	return p.addressOf(port), nil
}

func (p *appPorts) addressOf(port int) string {
	if held := p.held[port]; held.owner == p.owner {
		return p.server.addressOf(held.listeners[0])
	}
	return ""
}

// address returns the URL for the port that PORT names, or "" if watchd does not listen there.
func (p *appPorts) address() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.addressOf(p.named)
}

// Held lists the ports on which watchd listens in the app's place.
func (p *appPorts) Held() (ports []int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for port, held := range p.held {
		if held.owner == p.owner {
			ports = append(ports, port)
		}
	}
	slices.Sort(ports)
	return ports
}

// Release leaves a port to the app, for good.
func (p *appPorts) Release(port int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.release(port)
}

func (p *appPorts) release(port int) {
	if held := p.held[port]; held.owner == p.owner {
		for _, l := range held.listeners {
			_ = l.Close()
		}
		delete(p.held, port)
	}
}
