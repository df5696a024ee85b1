package dev

import (
	"log"
	"net/http"
	"strings"
	"sync"
)

// newHTTPServer returns the server for all ports. It speaks HTTP/1 and HTTP/2, each with and without TLS.
func newHTTPServer(s *Server) *http.Server {
	protocols := new(http.Protocols)
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	return &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.TLS != nil && r.Header.Get("X-Forwarded-Proto") == "" {
				r.Header.Set("X-Forwarded-Proto", "https")
			}
			s.web.ServeHTTP(w, r)
		}),
		Protocols: protocols, DisableGeneralOptionsHandler: true, ErrorLog: log.New(&serverLog{server: s}, "", 0),
		// Requests that wait for a build must not use up what the others on their connection may send.
		HTTP2: &http.HTTP2Config{MaxConcurrentStreams: 5000, MaxReceiveBufferPerStream: 256 << 10, MaxReceiveBufferPerConnection: 4<<20 - 1},
	}
}

// A serverLog turns what net/http logs into notices.
type serverLog struct {
	server *Server
	// refusedOnce is for failed handshakes. A browser that does not trust the certificate causes one for each connection.
	refusedOnce sync.Once
}

func (l *serverLog) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	switch {
	case strings.HasPrefix(text, "http: TLS handshake error"):
		if _, cause, _ := strings.Cut(text, "tls: "); cause != "" {
			l.refusedOnce.Do(func() { l.server.notice("a client's TLS handshake has failed: %s", cause) })
		}
	case strings.HasPrefix(text, "http2: "): // a client has gone, or is not one
	default:
		l.server.notice("%s", text)
	}
	return len(line), nil
}
