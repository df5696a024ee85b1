package smoke

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/gorilla/websocket"

	"github.com/watchd-dev/watchd/internal/report"
)

// A socket follows the events as a browser does.
type socket struct {
	conn    *websocket.Conn
	closing atomic.Bool
	done    chan struct{}
}

// listen opens the websocket, and returns once the server has sent its hello event.
func listen(ctx context.Context, address string, r *record) (*socket, error) {
	conn, res, err := (&websocket.Dialer{TLSClientConfig: ownServer()}).DialContext(ctx, "ws"+strings.TrimPrefix(address, "http")+"/_watchd/ws", nil)
	if err != nil {
		return nil, fmt.Errorf("the websocket does not open: %w", err)
	}
	_ = res.Body.Close()
	s := &socket{conn: conn, done: make(chan struct{})}
	var events orderChecker
	go func() {
		defer close(s.done)
		if err := s.follow(&events, r); !s.closing.Load() {
			r.update(func() {
				r.broken = true
				r.note(Failure{Kind: kindEvents, Message: "the websocket " + err.Error()})
			})
		}
	}()
	return s, r.await(ctx, func() bool { return events.last != nil || r.broken })
}

func (s *socket) follow(events *orderChecker, r *record) (err error) {
	for err == nil {
		var e report.Event
		if err := s.conn.ReadJSON(&e); err != nil {
			return fmt.Errorf("was lost: %w", err)
		}
		r.update(func() {
			err = events.next(e)
			if e.Type == report.EventCollected || e.Type == report.EventLeaked {
				r.heard = max(r.heard, e.Generation)
			}
		})
	}
	return err
}

func (s *socket) close() {
	s.closing.Store(true)
	_ = s.conn.Close()
	<-s.done
}

// An orderChecker checks that events come in the documented order. The zero value expects hello.
type orderChecker struct {
	last     map[int]report.EventType // the last event of each generation that served at hello, or began later
	newest   int
	atHello  int // the generation at hello, whose events may have been under way
	building bool
}

func (o *orderChecker) next(e report.Event) error {
	switch {
	case o.last == nil && (e.Type != report.EventHello || e.Status == nil):
		return fmt.Errorf("began with %s in place of hello", e.Type)
	case o.last == nil:
		o.newest, o.atHello, o.building = e.Status.Generation, e.Status.Generation, e.Status.Building
		o.last = map[int]report.EventType{o.newest: report.EventReload}
	case e.Type == report.EventHello:
		return errors.New("sent hello twice")
	case e.Type == report.EventBuilding:
		o.building = true
	case e.Type == report.EventReload && e.Phases != nil && e.Generation != o.atHello:
		if !o.building {
			return fmt.Errorf("sent reload of generation %d with no building before it", e.Generation)
		} else if e.Generation != o.newest+1 {
			return fmt.Errorf("sent reload of generation %d after that of %d", e.Generation, o.newest)
		}
		o.newest, o.building, o.last[e.Generation] = e.Generation, false, e.Type
	default:
		return o.unloadStep(e)
	}
	return nil
}

func (o *orderChecker) unloadStep(e report.Event) error {
	follows := map[report.EventType][]report.EventType{
		report.EventUnloading: {report.EventReload},
		report.EventUnloaded:  {report.EventUnloading},
		report.EventLeaked:    {report.EventUnloaded},
		report.EventCollected: {report.EventUnloaded, report.EventLeaked},
	}[e.Type]
	if follows == nil || e.Generation < o.atHello {
		return nil
	}
	if !slices.Contains(follows, o.last[e.Generation]) {
		return fmt.Errorf("sent %s of generation %d, which must come once, after its %s", e.Type, e.Generation, follows[0])
	}
	o.last[e.Generation] = e.Type
	return nil
}
