package launch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/watchd-dev/watchd/internal/report/tooloutput"
)

const (
	// backgroundJobAfter is how long the first start waits for the app to listen, before it is taken for a
	// background job. If it listens later, requests wait for it in the proxy.
	backgroundJobAfter = time.Second
	// serverJobAfter takes its place for an app whose source suggests a server.
	serverJobAfter = 10 * time.Second
	// slowAfter is how long a start may take before the user is told what it waits for.
	slowAfter = time.Second
	// lockAfter is how long a start may take before a file lock that the old generation holds counts as a
	// conflict.
	lockAfter = 3 * time.Second
	// startTimeout is how long an app that listened before has to listen again.
	startTimeout = time.Minute
	// fixedAfter is how long an app must listen on a port other than PORT before that counts as its port.
	fixedAfter = 400 * time.Millisecond
	// announceTimeout takes its place for a tool that opens ports of its own before the one that it prints.
	announceTimeout = 20 * time.Second
	// firstPortScan is how long to wait before the ports of the app's processes are first listed, which is
	// costly.
	firstPortScan = 50 * time.Millisecond
)

func (in *Instance) onGivenPort() bool {
	addr := in.address.Load()
	return addr != nil && int(addr.Port()) == in.port
}

func (in *Instance) hasOtherPort() bool {
	return slices.ContainsFunc(in.Listeners(), func(addr netip.AddrPort) bool { return int(addr.Port()) != in.port })
}

// awaitReady returns when the instance can take over from the previous one. rival is the previous instance if
// that is still running, and otherwise nil.
func (in *Instance) awaitReady(ctx context.Context, previous, rival *Instance) error {
	var known *netip.AddrPort
	if previous != nil && !previous.onGivenPort() {
		known = previous.address.Load()
	}
	if err := in.search(known); err != nil {
		return err
	}

	var backgroundJob, blocked, printed <-chan time.Time
	slow := time.After(slowAfter)
	switch config := in.setup.Config; {
	case config.ReadyText != "":
		poll := time.NewTicker(10 * time.Millisecond)
		defer poll.Stop()
		printed, backgroundJob, slow = poll.C, time.After(serverJobAfter), nil
	case config.AppPort != 0 || config.Health != "":
	case config.ExpectsListener && (previous == nil || config.KeepRunning && previous.address.Load() == nil):
		backgroundJob = time.After(serverJobAfter)
	case previous == nil:
		backgroundJob, slow = time.After(backgroundJobAfter), nil
	case previous.address.Load() == nil:
		backgroundJob = time.After(firstPortScan)
	}
	if rival != nil {
		blocked = time.After(lockAfter)
	}
	for giveUp := time.After(startTimeout); ; {
		select {
		case <-in.listening:
			return nil
		case <-backgroundJob:
			return in.wantsHeldPort()
		case <-printed:
			if strings.Contains(in.output.String(), in.setup.Config.ReadyText) {
				return nil
			}
		case <-slow:
			if err := in.wantsHeldPort(); err != nil { // some apps log the error, and go on
				return err
			}
			in.setup.Waiting(in.awaited())
		case <-blocked:
			if rival.HoldsLock() {
				return &conflictError{"the old one holds a file lock"}
			}
		case <-in.Exited():
			return in.explainExit(rival)
		case <-giveUp:
			return fmt.Errorf("the app was not ready on port %d within %v. If it waits for the old generation to end, pass --stop-first", in.port, startTimeout)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// awaited says what a start waits for.
func (in *Instance) awaited() string {
	switch config := in.setup.Config; {
	case config.Health != "":
		return "waiting for the app to answer " + config.Health
	case config.AppPort != 0:
		return fmt.Sprint("waiting for the app to listen on port ", config.AppPort)
	}
	return "waiting for the app to listen on a port"
}

// explainExit returns the error for an instance that has ended before it listened. It is nil for a job that has finished.
func (in *Instance) explainExit(rival *Instance) error {
	if err := in.wantsHeldPort(); err != nil {
		return err
	}
	if rival != nil {
		if conflict := in.conflictWith(rival); conflict != nil {
			return conflict
		}
	}
	if in.diedOfBarePort() {
		return barePortError{cmp.Or(in.failure(), errors.New("the app cannot listen on PORT: "+lastLine(in.lastOutput())))}
	}
	in.hintAtArguments()
	return in.failure()
}

// search looks for the app's address in the background, until the app answers on the given port or ends. It
// closes in.listening when the app first answers on any address.
func (in *Instance) search(known *netip.AddrPort) error {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		s := portScan{next: time.Now().Add(firstPortScan), known: known}
		for began := time.Now(); !in.onGivenPort(); {
			if addr, ok := in.look(ctx, &s); ok {
				in.proxy.SetAddr(addr.String())
				if in.address.Swap(&addr) == nil {
					close(in.listening)
				}
				continue
			}
			select {
			case <-time.After(min(max(time.Since(began)/50, 500*time.Microsecond), time.Second)):
			case <-in.Exited():
				return
			case <-ctx.Done():
				return
			}
		}
	}()
	stop := func(context.Context) error { cancel(); <-done; return nil }
	if err := in.OnUnloading("search for the port", stop); err != nil {
		return errors.Join(err, stop(ctx))
	}
	return nil
}

// A portScan is what a search has seen of the ports that the app opened by itself.
type portScan struct {
	known *netip.AddrPort // where the previous generation listened
	next  time.Time
	since time.Time // when such a port was first seen
}

// look tries to find an address on which the app answers, and which is better than the present one.
func (in *Instance) look(ctx context.Context, s *portScan) (netip.AddrPort, bool) {
	for _, ip := range []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()} {
		if addr := netip.AddrPortFrom(ip, uint16(in.port)); in.answers(ctx, addr) {
			return addr, true
		}
	}
	current := in.address.Load()
	if current == nil && s.known != nil && in.answers(ctx, *s.known) {
		return *s.known, true
	}
	if time.Now().Before(s.next) || current != nil && time.Since(s.since) > startTimeout {
		return netip.AddrPort{}, false
	}
	began := time.Now()
	listeners := slices.DeleteFunc(in.Listeners(), func(addr netip.AddrPort) bool {
		return slices.Contains(debuggerPorts(), addr.Port()) && int(addr.Port()) != in.port
	})
	s.next = time.Now().Add(scanPause(time.Since(began)))
	if len(listeners) == 0 {
		return netip.AddrPort{}, false
	}
	s.since = cmp.Or(s.since, began)
	settle := fixedAfter
	if cfg := in.setup.Config; cfg.KeepRunning {
		announced := tooloutput.AnnouncedPorts(in.output.String())
		isOther := func(addr netip.AddrPort) bool {
			return !slices.Contains(announced, addr.Port()) && int(addr.Port()) != in.port
		}
		if named := slices.DeleteFunc(slices.Clone(listeners), isOther); len(named) > 0 && cfg.PortFlag == "" {
			listeners, settle = named, 0
		} else if cfg.AnnouncesPort {
			settle = announceTimeout
		}
	}

	best := dialable(slices.MinFunc(listeners, func(a, b netip.AddrPort) int {
		return cmp.Or(in.rank(a.Port())-in.rank(b.Port()), int(a.Port())-int(b.Port()))
	}))
	given := int(best.Port()) == in.port // the given port, on an address that the app has chosen
	if !given && (in.setup.Config.AppPort != 0 || time.Since(s.since) < settle) || current != nil && current.Port() == best.Port() || !in.answers(ctx, best) {
		return netip.AddrPort{}, false
	}
	// macOS and Windows let the app take a port on all addresses while watchd has it on loopback.
	if slices.Contains(in.setup.Ports.Held(), int(best.Port())) {
		releasePort(in.setup, int(best.Port()))
	}
	if !given && !in.setup.Config.KeepRunning {
		in.noticeOnce("the app listens on port %d in place of PORT, so the old generation stops before the new one starts. "+
			"Open %s, where requests wait meanwhile", best.Port(), in.setup.Address)
	}
	return best, true
}

// scanPause returns how long to wait after a listing of ports. Where that is slow, as with lsof, it takes at most
// half of the time.
func scanPause(cost time.Duration) time.Duration {
	return max(firstPortScan, min(20*cost, 200*time.Millisecond), cost)
}

// debuggerPorts returns the ports of Delve, debugpy and Node.js's inspector, which listen before the app does.
func debuggerPorts() []uint16 { return []uint16{2345, 5678, 9229} }

// rank puts the ports where web apps listen ahead of those for metrics and the like.
func (in *Instance) rank(port uint16) int {
	switch {
	case int(port) == in.port:
		return 0
	case slices.Contains([]uint16{80, 1323, 3000, 4000, 5000, 5173, 8000, 8080, 8888}, port):
		return 1
	case slices.Contains([]uint16{2112, 6060, 9090, 9100, 50051}, port):
		return 3
	}
	return 2
}

func dialable(addr netip.AddrPort) netip.AddrPort {
	switch addr.Addr() {
	case netip.IPv4Unspecified():
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), addr.Port())
	case netip.IPv6Unspecified():
		if isServed(int(addr.Port())) { // most such sockets accept IPv4 too
			return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), addr.Port())
		}
		return netip.AddrPortFrom(netip.IPv6Loopback(), addr.Port())
	}
	return addr
}
