// Command app serves test.Echo with grpc-go or connect-go, or plain pages, as MODE says.
package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"
)

type text = wrapperspb.StringValue

var errMissing = errors.New("no such thing")

// unary does what the request says, and prints that it has run.
func unary(ctx context.Context, request string) (string, error) {
	fmt.Printf("ran <%.40s>\n", request)
	switch kind, file, _ := strings.Cut(request, ":"); kind {
	case "fail":
		return "", errMissing
	case "crash":
		os.Exit(3)
	case "hang":
		_, hasDeadline := ctx.Deadline()
		<-ctx.Done()
		fmt.Printf("ended <%s> %v\n", request, hasDeadline)
		return "", ctx.Err()
	case "wait":
		for _, err := os.Stat(file); err != nil; _, err = os.Stat(file) {
			time.Sleep(5 * time.Millisecond)
		}
	}
	return word + " " + request, nil
}

// stream is each kind of stream. Chat answers every message, Join all at the end, and Repeat its one message
// three times, or for ever.
func stream(method string, receive func() (string, error), send func(string) error) error {
	var all []string
	for {
		message, err := receive()
		fmt.Printf("%s got <%s>\n", method, message)
		switch {
		case errors.Is(err, io.EOF) && method == "Join":
			return send(word + " " + strings.Join(all, "+"))
		case errors.Is(err, io.EOF), message == "enough":
			return nil
		case err != nil:
			return err
		case method == "Chat":
			if err := send(word + " " + message); err != nil {
				return err
			}
		case method == "Repeat":
			for n := 0; err == nil && (n < 3 || message == "for ever"); n++ {
				err = send(word + " " + message)
				time.Sleep(5 * time.Millisecond)
			}
			return err
		}
		all = append(all, message)
	}
}

func serveGRPC(_ any, s grpc.ServerStream) error {
	name, _ := grpc.MethodFromServerStream(s)
	s.SetTrailer(metadata.Pairs("farewell", "bye"))
	receive := func() (string, error) {
		var m text
		err := s.RecvMsg(&m)
		return m.Value, err
	}
	send := func(value string) error { return s.SendMsg(wrapperspb.String(value)) }
	if method := strings.TrimPrefix(name, "/test.Echo/"); method != "Unary" {
		return stream(method, receive, send)
	}
	request, err := receive()
	if err == nil {
		request, err = unary(s.Context(), request)
	}
	if errors.Is(err, errMissing) {
		return status.Error(codes.NotFound, err.Error())
	} else if err != nil {
		return status.FromContextError(err).Err()
	}
	return send(request)
}

func routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/test.Echo/Unary", connect.NewUnaryHandler("/test.Echo/Unary", func(ctx context.Context, r *connect.Request[text]) (*connect.Response[text], error) {
		answer, err := unary(ctx, r.Msg.Value)
		if errors.Is(err, errMissing) {
			err = connect.NewError(connect.CodeNotFound, err)
		}
		res := connect.NewResponse(wrapperspb.String(answer))
		res.Trailer().Set("farewell", "bye")
		return res, err
	}))
	for _, method := range []string{"Chat", "Join", "Repeat"} {
		mux.Handle("/test.Echo/"+method, connect.NewBidiStreamHandler("/test.Echo/"+method, func(_ context.Context, s *connect.BidiStream[text, text]) error {
			receive := func() (string, error) {
				m, err := s.Receive()
				return m.GetValue(), err
			}
			return stream(method, receive, func(value string) error { return s.Send(wrapperspb.String(value)) })
		}))
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(w, "%s %s tls=%v proto=%s body=%s", word, r.Proto, r.TLS != nil, r.Header.Get("X-Forwarded-Proto"), body)
	})
	return mux
}

func main() {
	mode := os.Getenv("MODE")
	l, err := net.Listen("tcp", "127.0.0.1:"+os.Getenv("PORT"))
	if err != nil {
		log.Fatal(err)
	}
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	secure := &tls.Config{Certificates: lender.TLS.Certificates}
	if strings.Contains(mode, "grpc") {
		options := []grpc.ServerOption{grpc.UnknownServiceHandler(serveGRPC)}
		if strings.Contains(mode, "tls") {
			options = append(options, grpc.Creds(credentials.NewTLS(secure)))
		}
		log.Fatal(grpc.NewServer(options...).Serve(l))
	}
	server := &http.Server{Handler: routes(), Protocols: new(http.Protocols), TLSConfig: secure}
	server.Protocols.SetHTTP1(!strings.Contains(mode, "only2"))
	server.Protocols.SetHTTP2(!strings.Contains(mode, "only1"))
	server.Protocols.SetUnencryptedHTTP2(!strings.Contains(mode, "only1"))
	if strings.Contains(mode, "tls") {
		log.Fatal(server.ServeTLS(l, "", ""))
	}
	log.Fatal(server.Serve(l))
}
