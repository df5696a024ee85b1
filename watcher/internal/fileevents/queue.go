package fileevents

// A queue is the part of a source that passes events on, from a goroutine that reads them from the system.
type queue struct {
	events  chan Event
	lost    chan struct{}
	closing chan struct{}
	done    chan struct{} // closed when the reading goroutine has ended
}

// maxReadsBeforeMark keeps a stream of changes from holding a mark back for ever.
const maxReadsBeforeMark = 64

func newQueue() queue {
	return queue{make(chan Event, queueLength), make(chan struct{}, 1), make(chan struct{}), make(chan struct{})}
}

func (q *queue) Events() <-chan Event  { return q.events }
func (q *queue) Lost() <-chan struct{} { return q.lost }

// IsMark holds for an event with no name.
func (*queue) IsMark(e Event) bool { return e.Name == "" }

// IsExact is false, since neither macOS nor Windows promises an event for every write, or their order.
func (*queue) IsExact() bool { return false }

func (q *queue) send(e Event) {
	select {
	case q.events <- e:
	case <-q.closing:
	}
}

func (q *queue) isClosing() bool {
	select {
	case <-q.closing:
		return true
	default:
		return false
	}
}
