package web

import (
	"encoding/json"
	"net/http"
	"time"

	"github.com/gorilla/websocket"
)

const (
	// maxMessage is the size limit for what a page sends.
	maxMessage = 64 << 10
	// writeTimeout is how long a write may block because the page does not read its socket.
	writeTimeout = 2 * time.Second
	// pingInterval keeps proxies from closing an idle socket.
	pingInterval = 20 * time.Second
	// maxPageErrors keeps a page that throws in a loop from flooding the terminal.
	maxPageErrors = 20
)

// eventStatus is sent only to a page that has asked for the status. Pages ask over the websocket because their
// Content-Security-Policy may forbid a fetch.
const eventStatus EventType = "status"

// A pageMessage is what a page can send: "error" to report an error, "open" to show a place in the editor, or
// "status" to get a status event.
type pageMessage struct {
	Type string `json:"type"`
	Error
}

func (s *Server) serveSocket(w http.ResponseWriter, r *http.Request) {
	queue := s.hub.subscribe() // before the status is read, so that nothing falls in between
	if queue == nil {
		http.Error(w, "watchd is stopping", http.StatusServiceUnavailable)
		return
	}
	defer s.hub.unsubscribe(queue)
	upgrader := websocket.Upgrader{CheckOrigin: func(*http.Request) bool { return true }} // sameOrigin has checked it
	conn, err := upgrader.Upgrade(w, r, nil)
	if err != nil {
		return // the upgrader has answered
	}
	gone, asked := make(chan struct{}), make(chan struct{}, 1)
	go func() { defer close(gone); s.listen(conn, asked) }()
	defer func() { _ = conn.Close(); <-gone }()

	send := func(kind int, data []byte) bool {
		_ = conn.SetWriteDeadline(time.Now().Add(writeTimeout))
		return conn.WriteMessage(kind, data) == nil
	}
	sendStatus := func(as EventType) bool {
		message, _ := json.Marshal(Event{Type: as, Time: time.Now(), Status: new(s.status())}) // every field can be encoded
		return send(websocket.TextMessage, message)
	}
	ping := time.NewTicker(pingInterval)
	defer ping.Stop()
	for ok := sendStatus(EventHello); ok; {
		select {
		case message, open := <-queue:
			if !open {
				send(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.CloseGoingAway, ""))
				return
			}
			ok = send(websocket.TextMessage, message)
		case <-asked:
			ok = sendStatus(eventStatus)
		case <-ping.C:
			ok = send(websocket.PingMessage, nil)
		case <-gone:
			return
		}
	}
}

func (s *Server) listen(conn *websocket.Conn, asked chan<- struct{}) {
	conn.SetReadLimit(maxMessage)
	for errorsLeft := maxPageErrors; ; {
		_, data, err := conn.ReadMessage()
		if err != nil {
			return
		}
		var m pageMessage
		switch {
		case json.Unmarshal(data, &m) != nil:
		case m.Type == "status":
			select {
			case asked <- struct{}{}:
			default: // a request is pending already, and its answer serves both
			}
		case m.Type == "error" && s.opts.PageError != nil && errorsLeft > 0:
			errorsLeft--
			s.opts.PageError(Error{File: m.File, Line: m.Line, Column: m.Column, Message: m.Message, Detail: m.Detail})
		case m.Type == "open" && s.opts.OpenEditor != nil:
			s.opts.OpenEditor(m.File, m.Line, m.Column)
		}
	}
}
