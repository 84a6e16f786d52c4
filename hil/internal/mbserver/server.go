// Package mbserver serves a simulated plant's points over Modbus TCP. It answers
// functions 1 to 6, 15 and 16 for any unit id.
package mbserver

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/ctrld/ctrld/hil/internal/points"
)

const (
	maxClients = 64
	// idleLimit is how long a client may take to send a request and accept its reply.
	idleLimit = 5 * time.Minute
	// acceptPause keeps a lasting failure, such as a lack of descriptors, from spinning.
	acceptPause = 50 * time.Millisecond
)

// A Server is a listening Modbus TCP server.
type Server struct {
	listener net.Listener
	handler  *handler
	idle     time.Duration
	slots    chan struct{} // one per client being served
	stop     context.CancelFunc
	running  sync.WaitGroup
}

// Listen serves table on addr, a HOST:PORT, until Close.
func Listen(addr string, table points.Table) (*Server, error) {
	return listen(addr, table, maxClients, idleLimit)
}

func listen(addr string, table points.Table, clients int, idle time.Duration) (*Server, error) {
	h, err := newHandler(table)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("serve Modbus: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{listener: listener, handler: h, idle: idle, slots: make(chan struct{}, clients), stop: stop}
	s.running.Go(func() { s.accept(ctx) })
	return s, nil
}

// Addr gives the HOST:PORT that the server is bound to.
func (s *Server) Addr() string { return s.listener.Addr().String() }

// Close drops every client and frees the port. The table is not used once it
// returns. It may be called repeatedly.
func (s *Server) Close() error {
	s.stop()
	err := s.listener.Close()
	s.running.Wait()
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}

func (s *Server) accept(ctx context.Context) {
	for {
		conn, err := s.listener.Accept()
		if err != nil {
			select {
			case <-ctx.Done():
				return
			case <-time.After(acceptPause):
				continue
			}
		}
		select {
		case s.slots <- struct{}{}:
			s.running.Go(func() {
				defer conn.Close()
				defer func() { <-s.slots }()
				s.serve(ctx, conn)
			})
		default:
			conn.Close()
		}
	}
}

// serve answers one client until it leaves, idles or loses the framing.
func (s *Server) serve(ctx context.Context, conn net.Conn) {
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	stream := bufio.NewReader(conn)
	var in, out [maxFrame]byte
	for conn.SetDeadline(time.Now().Add(s.idle)) == nil {
		request, err := readFrame(stream, &in)
		if err != nil {
			return
		}
		if _, err := conn.Write(s.handler.answerFrame(out[:0], request)); err != nil {
			return
		}
	}
}
