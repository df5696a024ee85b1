package protocols_test

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"connectrpc.com/connect"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/watchd-dev/watchd/internal/test/watchdtest"
)

type text = wrapperspb.StringValue

// A caller is a client of test.Echo, from either library.
type caller interface {
	unary(ctx context.Context, request string) (answer, trailer string, err error)
	open(ctx context.Context, method string) stream
}

type stream struct {
	send      func(string) error
	closeSend func() error
	receive   func() (string, error)
}

// rest returns the messages that are still to come, and the error unless the stream ends well.
func (s stream) rest() (string, error) {
	var all []string
	for {
		message, err := s.receive()
		if errors.Is(err, io.EOF) {
			return strings.Join(all, ", "), nil
		} else if err != nil {
			return strings.Join(all, ", "), err
		}
		all = append(all, message)
	}
}

func codeOf(err error) codes.Code {
	if e, ok := errors.AsType[*connect.Error](err); ok {
		return codes.Code(e.Code())
	}
	return status.Code(err)
}

type grpcCaller struct {
	t     *testing.T
	conn  *grpc.ClientConn
	dials atomic.Int32
}

func newGRPCCaller(t *testing.T, s *watchdtest.Server) *grpcCaller {
	c, security := &grpcCaller{t: t}, insecure.NewCredentials()
	if strings.HasPrefix(s.URL, "https") {
		security = credentials.NewTLS(&tls.Config{InsecureSkipVerify: true})
	}
	var err error
	c.conn, err = grpc.NewClient("passthrough:///"+address(s), grpc.WithTransportCredentials(security), grpc.WithDisableRetry(),
		grpc.WithContextDialer(func(ctx context.Context, addr string) (net.Conn, error) {
			c.dials.Add(1)
			return new(net.Dialer).DialContext(ctx, "tcp", addr)
		}))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.conn.Close() })
	return c
}

func (c *grpcCaller) unary(ctx context.Context, request string) (string, string, error) {
	var answer text
	var trailer metadata.MD
	err := c.conn.Invoke(ctx, "/test.Echo/Unary", wrapperspb.String(request), &answer, grpc.Trailer(&trailer))
	return answer.Value, strings.Join(trailer.Get("farewell"), ""), err
}

func (c *grpcCaller) open(ctx context.Context, method string) stream {
	s, err := c.conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, "/test.Echo/"+method)
	if err != nil {
		c.t.Fatal(err)
	}
	return stream{func(m string) error { return s.SendMsg(wrapperspb.String(m)) }, s.CloseSend, func() (string, error) {
		var m text
		err := s.RecvMsg(&m)
		return m.Value, err
	}}
}

type connectCaller func(method string) *connect.Client[text, text]

func newConnectCaller(t *testing.T, s *watchdtest.Server, options ...connect.ClientOption) connectCaller {
	client := newClient(t, 2, nil)
	return func(method string) *connect.Client[text, text] {
		return connect.NewClient[text, text](client, s.URL+"/test.Echo/"+method, options...)
	}
}

func (c connectCaller) unary(ctx context.Context, request string) (string, string, error) {
	res, err := c("Unary").CallUnary(ctx, connect.NewRequest(wrapperspb.String(request)))
	if err != nil {
		return "", "", err
	}
	return res.Msg.Value, res.Trailer().Get("farewell"), nil
}

func (c connectCaller) open(ctx context.Context, method string) stream {
	s := c(method).CallBidiStream(ctx)
	return stream{func(m string) error { return s.Send(wrapperspb.String(m)) }, s.CloseRequest, func() (string, error) {
		m, err := s.Receive()
		return m.GetValue(), err
	}}
}
