package dev

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"syscall"

	"github.com/watchd-dev/watchd/internal/engine/launch"
	"github.com/watchd-dev/watchd/internal/project/config"
)

// portsToTry is how far above the default a free port is looked for.
const portsToTry = 100

// listen takes the named port, or else the first free one from the default on.
func listen(host string, port int) (listeners []net.Listener, err error) {
	first, last := port, port
	switch port {
	case config.NoPort:
		first, last = config.DefaultPort, config.DefaultPort+portsToTry
	case 0:
		last = portsToTry // the system's choice may be taken on the other loopback address
	}
	for try := first; try <= last; try++ {
		if port != 0 {
			port = try
		}
		listeners, err = listenOn(host, port)
		if !isInUse(err) {
			break
		}
	}
	if isInUse(err) {
		return nil, fmt.Errorf("%w; stop what has it, or choose another with --port", explainListen(port, err))
	} else if err != nil {
		return nil, explainListen(port, err)
	}
	return listeners, nil
}

func explainListen(port int, err error) error {
	if isInUse(err) {
		return fmt.Errorf("port %d is in use", port)
	}
	return fmt.Errorf("cannot listen: %w", err)
}

// addressOf returns the URL at which people reach a listener.
func (s *Server) addressOf(l net.Listener) string {
	host, bound := s.bindHost, l.Addr().(*net.TCPAddr)
	if host == "" || bound.IP.IsUnspecified() {
		host = "localhost"
	}
	return s.scheme + "://" + net.JoinHostPort(host, strconv.Itoa(bound.Port))
}

// listenOn listens on a port of host. By default it listens on both loopback addresses, since "localhost" may
// mean either.
func listenOn(host string, port int) ([]net.Listener, error) {
	if host != "" && host != "localhost" {
		l, err := net.Listen("tcp", net.JoinHostPort(host, strconv.Itoa(port)))
		return []net.Listener{l}, err
	}
	if port != 0 && launch.WouldShadow(port) {
		return nil, syscall.EADDRINUSE
	}
	v4, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err != nil {
		return nil, err
	}
	v6, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv6loopback, Port: v4.Addr().(*net.TCPAddr).Port})
	switch {
	case isInUse(err):
		return nil, errors.Join(err, v4.Close())
	case err != nil: // no IPv6 here
		return []net.Listener{v4}, nil
	}
	return []net.Listener{v4, v6}, nil
}

func isInUse(err error) bool {
	const onWindows = syscall.Errno(10048) // WSAEADDRINUSE
	return errors.Is(err, syscall.EADDRINUSE) || errors.Is(err, onWindows)
}

func isLoopback(addr net.Addr) bool { return addr.(*net.TCPAddr).IP.IsLoopback() }
