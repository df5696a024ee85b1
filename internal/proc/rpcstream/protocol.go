// Package rpcstream ends the calls of gRPC, gRPC-Web and Connect with the status "unavailable", on which their
// clients try again. All three send messages with a prefix of five bytes, and differ in how the status follows.
package rpcstream

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
)

type protocol int

const (
	none protocol = iota
	grpc
	grpcWeb
	connect // only for streams
)

const (
	prefixSize = 5
	// The flags of the last message, which has the status.
	connectEndFlag = 0x02
	grpcWebEndFlag = 0x80

	grpcUnavailable = "14"
	// maxMessage keeps a status within the size of headers that clients accept.
	maxMessage = 2000
)

func protocolOf(h http.Header) protocol {
	kind := h.Get("Content-Type")
	if !strings.HasPrefix(kind, "application/") {
		return none
	}
	kind, _, _ = strings.Cut(kind, ";")
	kind, _, _ = strings.Cut(kind, "+")
	switch kind {
	case "application/grpc":
		return grpc
	case "application/grpc-web":
		return grpcWeb
	case "application/connect":
		return connect
	}
	return none
}

// WriteUnavailable answers a call with the status and a message. It reports false, and writes nothing,
// if the request is not such a call.
func WriteUnavailable(w http.ResponseWriter, r *http.Request, message string) bool {
	p := protocolOf(r.Header)
	if p == none && r.Header.Get("Connect-Protocol-Version") != "" { // a unary call of Connect
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(http.StatusServiceUnavailable)
		_ = json.NewEncoder(w).Encode(connectError(message)) // it fails only if the client has gone
		return true
	}
	if p == none {
		return false
	}
	w.Header().Set("Content-Type", r.Header.Get("Content-Type"))
	if p == connect {
		_, _ = w.Write(p.lastMessage(message)) // it fails only if the client has gone
		return true
	}
	setStatus(w.Header(), message)
	w.WriteHeader(http.StatusOK)
	return true
}

func connectError(message string) map[string]string {
	return map[string]string{"code": "unavailable", "message": message}
}

func setStatus(h http.Header, message string) {
	var escaped strings.Builder
	for _, b := range []byte(strings.ToValidUTF8(message[:min(len(message), maxMessage)], "")) {
		if b < ' ' || b > '~' || b == '%' {
			fmt.Fprintf(&escaped, "%%%02X", b)
		} else {
			escaped.WriteByte(b)
		}
	}
	h.Set("Grpc-Status", grpcUnavailable)
	h.Set("Grpc-Message", escaped.String())
}

// lastMessage returns the status as a message. It is nil for gRPC, whose status is in the trailers.
func (p protocol) lastMessage(message string) []byte {
	var flags byte
	var content []byte
	switch p {
	case connect:
		flags = connectEndFlag
		content, _ = json.Marshal(map[string]any{"error": connectError(message)}) // strings always encode
	case grpcWeb:
		h := http.Header{}
		setStatus(h, message)
		flags, content = grpcWebEndFlag, fmt.Appendf(nil, "grpc-status: %s\r\ngrpc-message: %s\r\n", grpcUnavailable, h.Get("Grpc-Message"))
	default:
		return nil
	}
	return append(binary.BigEndian.AppendUint32([]byte{flags}, uint32(len(content))), content...)
}

// messages follows the boundaries of the messages in one direction.
type messages struct {
	prefix   []byte
	rest     uint32 // how much of the current message is still to come
	complete int
	sawEnd   bool // a message with the status has begun
}

func (m *messages) between() bool { return len(m.prefix) == 0 && m.rest == 0 }

// advance consumes data, and returns how many bytes it consumed. With toBoundary, it stops at the next boundary.
func (m *messages) advance(data []byte, toBoundary bool) (n int) {
	for n < len(data) && (!toBoundary || !m.between()) {
		if m.rest > 0 {
			step := min(int64(m.rest), int64(len(data)-n))
			m.rest, n = m.rest-uint32(step), n+int(step)
		} else {
			m.prefix, n = append(m.prefix, data[n]), n+1
		}
		if len(m.prefix) == prefixSize {
			m.sawEnd = m.sawEnd || m.prefix[0]&(connectEndFlag|grpcWebEndFlag) != 0
			m.prefix, m.rest = m.prefix[:0], binary.BigEndian.Uint32(m.prefix[1:])
		}
		if m.between() {
			m.complete++
		}
	}
	return n
}
