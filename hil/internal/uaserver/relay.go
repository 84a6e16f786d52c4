package uaserver

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uacp"
)

const (
	// A frame starts with a 4-byte kind and its 4-byte size (OPC 10000-6, 7.1.2).
	headerSize = 8
	// helloTimeout is how long a new connection may stay silent.
	helloTimeout = 10 * time.Second
	// sendTimeout drops a client that has stopped reading, which would hold up the rest.
	sendTimeout = 2 * time.Second
)

// A relay passes whole frames between clients and the library's listener, which
// stalls on a silent connection, stops for good on one that is reset before its
// Hello, and cannot drop a client.
type relay struct {
	listeners []net.Listener
	stop      context.CancelFunc
	running   sync.WaitGroup
}

func listen(addr string) (*relay, error) {
	first, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	r := &relay{listeners: []net.Listener{first}, stop: func() {}}
	// Some clients try only the first address of "localhost", which may be ::1.
	if bound := first.Addr().(*net.TCPAddr); bound.IP.Equal(net.IPv4(127, 0, 0, 1)) {
		if second, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv6loopback, Port: bound.Port}); err == nil {
			r.listeners = append(r.listeners, second)
		}
	}
	return r, nil
}

func (r *relay) start(inner string) {
	ctx, stop := context.WithCancel(context.Background())
	r.stop = stop
	for _, l := range r.listeners {
		r.running.Go(func() {
			for ctx.Err() == nil {
				client, err := l.Accept()
				if err != nil {
					time.Sleep(10 * time.Millisecond) // out of descriptors, or closing
					continue
				}
				r.running.Go(func() { r.pass(ctx, client, inner) })
			}
		})
	}
}

func (r *relay) close() {
	r.stop()
	for _, l := range r.listeners {
		_ = l.Close()
	}
	r.running.Wait()
}

// pass serves one client until either side ends.
func (r *relay) pass(ctx context.Context, client net.Conn, inner string) {
	defer client.Close()
	defer context.AfterFunc(ctx, func() { _ = client.Close() })()
	_ = client.SetReadDeadline(time.Now().Add(helloTimeout))
	hello, err := readFrame(client)
	if err != nil || !bytes.HasPrefix(hello, []byte("HELF")) {
		return
	}
	_ = client.SetReadDeadline(time.Time{})
	library, err := net.DialTimeout("tcp", inner, helloTimeout)
	if err != nil {
		return
	}
	defer library.Close()
	// The library's handshake runs to its end, whatever the client does meanwhile.
	_ = library.SetReadDeadline(time.Now().Add(helloTimeout))
	if send(library, hello) != nil || forward(client, library) != nil {
		return
	}
	_ = library.SetReadDeadline(time.Time{})
	r.running.Go(func() {
		defer client.Close()
		for forward(client, library) == nil {
			continue
		}
	})
	passRequests(library, client)
}

func passRequests(library, client net.Conn) {
	for {
		frame, err := readFrame(client)
		if err != nil {
			return
		}
		if asksForSecurity(frame) {
			_ = send(client, errorFrame(ua.StatusBadSecurityPolicyRejected, "the simulator offers security None only"))
			return
		}
		if bytes.HasPrefix(frame, []byte("CLO")) || send(library, frame) != nil {
			return
		}
	}
}

// asksForSecurity is true when the frame opens a channel with a policy other than
// None. The library would leave such a client waiting.
func asksForSecurity(frame []byte) bool {
	if !bytes.HasPrefix(frame, []byte("OPN")) {
		return false
	}
	body := ua.NewBuffer(frame[headerSize:])
	body.ReadUint32() // the channel's id
	return body.ReadString() != ua.SecurityPolicyURINone
}

func errorFrame(status ua.StatusCode, reason string) []byte {
	frame := ua.NewBuffer([]byte("ERRF"))
	frame.WriteUint32(uint32(headerSize + 8 + len(reason)))
	frame.WriteUint32(uint32(status))
	frame.WriteString(reason)
	return frame.Bytes()
}

func readFrame(from io.Reader) ([]byte, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(from, header[:]); err != nil {
		return nil, err
	}
	size := binary.LittleEndian.Uint32(header[4:])
	if size < headerSize || size > uacp.DefaultReceiveBufSize {
		return nil, errors.New("not an OPC UA frame")
	}
	frame := make([]byte, size)
	copy(frame, header[:])
	_, err := io.ReadFull(from, frame[headerSize:])
	return frame, err
}

func send(to net.Conn, frame []byte) error {
	_ = to.SetWriteDeadline(time.Now().Add(sendTimeout))
	_, err := to.Write(frame)
	return err
}

func forward(to, from net.Conn) error {
	frame, err := readFrame(from)
	if err != nil {
		return err
	}
	return send(to, frame)
}
