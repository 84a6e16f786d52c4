// Package console is the daemon's HTTP face.
package console

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/ctrld/ctrld/internal/daemon"
	"github.com/ctrld/ctrld/internal/metrics"
)

// A Server serves one daemon.
type Server struct {
	http *http.Server
	addr net.Addr
}

// Reload reads the config again on somebody's behalf. It is nil where there is no file to read.
type Reload func(ctx context.Context, who string) error

// Listen starts serving. An address with no host binds to loopback.
func Listen(addr string, d *daemon.Daemon, reload Reload) (*Server, error) {
	if strings.HasPrefix(addr, ":") {
		addr = "127.0.0.1" + addr
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("%w; is another ctrld running? Choose another address with listen", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", metrics.Handler(d))
	mux.Handle("GET /api/v1/status", serveStatus(d))
	mux.Handle("POST /api/v1/loops/{name}", guarded(d, "operator", changeLoop(d)))
	mux.Handle("POST /api/v1/controllers/{name}", guarded(d, "operator", changeController(d)))
	mux.Handle("POST /api/v1/tags/{name}/reset", guarded(d, "operator", resetOutput(d)))
	if reload != nil {
		mux.Handle("POST /api/v1/reload", guarded(d, "engineer", func(r *http.Request, who string) error { return reload(r.Context(), who) }))
	}
	mux.Handle("GET /healthz", probe(d, unhealthy))
	mux.Handle("GET /readyz", probe(d, unready))
	s := &Server{addr: listener.Addr(), http: &http.Server{
		Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second,
		IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
	}}
	go s.http.Serve(listener) //nolint:errcheck // it ends only through Close
	return s, nil
}

// URL is where the server can be reached.
func (s *Server) URL() string { return "http://" + s.addr.String() }

// Close stops the server at once.
func (s *Server) Close() error { return s.http.Close() }
