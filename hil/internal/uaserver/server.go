// Package uaserver serves a simulated plant's points over OPC UA, to anonymous
// clients and without message security.
//
// gopcua's server provides the channels and the standard address space. Its stock
// services crash or stall on ordinary client mistakes, so those that clients use
// are replaced here, and a relay stands in front of its listener.
package uaserver

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gopcua/opcua/server"
	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uasc"

	"github.com/ctrld/ctrld/hil/internal/points"
)

// maxOperations bounds the nodes in a request and the items in a subscription.
// The library does not split replies, and one chunk holds about 2000 values.
const maxOperations = 1000

// A Server serves one table. points.NamespaceURI has namespace index 1.
type Server struct {
	relay     *relay
	library   *server.Server
	stop      context.CancelFunc
	closeOnce sync.Once
	// changes counts plant steps and writes; subscriptions sample when it moves.
	changes    atomic.Uint64
	publishers sync.WaitGroup

	// mu guards what follows, and is held by every service.
	mu       sync.Mutex
	closed   bool
	space    *addressSpace
	sessions map[string]*session // by authentication token
	lastID   uint32              // of sessions, subscriptions and monitored items
}

// Listen serves table on addr, a host and a port. Port 0 picks a free one.
func Listen(addr string, table points.Table) (*Server, error) {
	front, err := listen(addr)
	if err != nil {
		return nil, fmt.Errorf("serve OPC UA: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{relay: front, stop: stop, sessions: map[string]*session{}}
	var inner string
	for range 3 { // another process may take the inner port
		if inner, err = s.startLibrary(ctx, table); err == nil {
			front.start(inner)
			return s, nil
		}
	}
	stop()
	front.close()
	return nil, fmt.Errorf("serve OPC UA: %w", err)
}

// startLibrary starts gopcua's server on a loopback port and gives its address.
// The library cannot report a port of its own choosing, so one is reserved for it.
func (s *Server) startLibrary(ctx context.Context, table points.Table) (string, error) {
	reserved, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return "", err
	}
	defer muteStartUp()()
	s.library = server.New(
		server.EndPoint("127.0.0.1", reserved.Addr().(*net.TCPAddr).Port),
		server.ManufacturerName("ctrld"),
		server.ProductName(productName))
	s.space = newAddressSpace(s.library, table)
	s.serveSessions()
	s.serveNodes()
	s.serveSubscriptions()
	_ = reserved.Close()
	return reserved.Addr().String(), s.library.Start(ctx)
}

// Addr gives the host and port that clients dial.
func (s *Server) Addr() string { return s.relay.listeners[0].Addr().String() }

// Changed tells subscriptions that the table may hold new values. It never blocks.
func (s *Server) Changed() { s.changes.Add(1) }

// Close drops the clients and frees the port. It may be called repeatedly.
func (s *Server) Close() (err error) {
	s.closeOnce.Do(func() {
		s.relay.close()
		s.mu.Lock()
		s.closed = true
		for _, session := range s.sessions {
			s.endSession(session)
		}
		s.mu.Unlock()
		s.publishers.Wait()
		// The library's channels end only while its dispatcher still runs.
		err = s.library.Close()
		s.stop()
	})
	return err
}

// A call is a request's context.
type call struct {
	channel *uasc.SecureChannel
	id      uint32
	handle  uint32
	// session is nil unless the request names a live one.
	session *session
}

func (c call) header(status ua.StatusCode) *ua.ResponseHeader {
	return &ua.ResponseHeader{
		Timestamp:          time.Now(),
		RequestHandle:      c.handle,
		ServiceResult:      status,
		ServiceDiagnostics: &ua.DiagnosticInfo{},
		AdditionalHeader:   ua.NewExtensionObject(nil),
	}
}

func (c call) ok() *ua.ResponseHeader { return c.header(ua.StatusOK) }

func (c call) fault(status ua.StatusCode) ua.Response {
	return &ua.ServiceFault{ResponseHeader: c.header(status)}
}

// serve installs a service in place of the library's. A nil response is sent later.
func serve[R ua.Request](s *Server, service func(call, R) ua.Response) {
	var kind R
	s.library.RegisterHandler(ua.ServiceTypeID(kind), func(channel *uasc.SecureChannel, r ua.Request, id uint32) (ua.Response, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		c := call{channel: channel, id: id, handle: r.Header().RequestHandle}
		if s.closed {
			return c.fault(ua.StatusBadServerHalted), nil
		}
		c.session = s.touchSession(r.Header().AuthenticationToken)
		return service(c, r.(R)), nil
	})
}

// serveInSession installs a service that needs a session.
func serveInSession[R ua.Request](s *Server, service func(call, R) ua.Response) {
	serve(s, func(c call, r R) ua.Response {
		if c.session == nil {
			return c.fault(ua.StatusBadSessionIDInvalid)
		}
		return service(c, r)
	})
}

// each answers a request's operations one by one, unless there are none or too many.
func each[In, Out any](c call, operations []In, answer func(In) Out, reply func([]Out) ua.Response) ua.Response {
	switch {
	case len(operations) == 0:
		return c.fault(ua.StatusBadNothingToDo)
	case len(operations) > maxOperations:
		return c.fault(ua.StatusBadTooManyOperations)
	}
	results := make([]Out, len(operations))
	for i, operation := range operations {
		results[i] = answer(operation)
	}
	return reply(results)
}

// muting is held while the standard logger is filtered.
var muting sync.Mutex

// muteStartUp drops the lines that the library prints through the standard logger
// as it starts, whatever logger it is given. Other lines pass.
func muteStartUp() (restore func()) {
	muting.Lock()
	filter := &startUpFilter{log.Writer()}
	log.SetOutput(filter)
	return func() {
		if log.Writer() == io.Writer(filter) {
			log.SetOutput(filter.next)
		}
		muting.Unlock()
	}
}

type startUpFilter struct{ next io.Writer }

func (f *startUpFilter) Write(line []byte) (int, error) {
	for _, noise := range []string{
		"New Node Set: ", "doing objects.", "doing BaseDataType", "doing root.", "can't find node ", "Started listening on [",
	} {
		if bytes.Contains(line, []byte(noise)) {
			return len(line), nil
		}
	}
	return f.next.Write(line)
}
