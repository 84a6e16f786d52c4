package modbus

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"time"

	mb "github.com/simonvetter/modbus"
)

// tcpLink is a link on the library's TCP client. The library takes no context,
// dials for a fixed 5 s and locks out Close during a call. So a worker goroutine
// owns the client, and a caller that gives up leaves it to finish and close.
type tcpLink struct {
	requests chan request // closed to end the worker
	replies  chan reply   // buffered: the worker never waits for a caller that left
	closed   chan error
	// abandoned is set while the worker is in a call that its caller has left.
	abandoned bool
	// outgoing is the link's own copy of a write, which may outlive its caller.
	outgoing []byte
}

type request struct {
	target
	at    Address
	count uint16
	data  []byte // nil for a read
	// ended is the caller's ctx.Err, to be asked last of all.
	ended func() error
}

type reply struct {
	registers []byte
	bits      []bool
	err       error
}

func dialTCP(ctx context.Context, hostPort string, timeout time.Duration) (link, error) {
	client, err := mb.NewClient(&mb.ClientConfiguration{
		URL:     "tcp://" + hostPort,
		Timeout: timeout,
		Logger:  log.New(io.Discard, "", 0),
	})
	if err != nil {
		return nil, err
	}
	return openLink(ctx, client, client.Open, timeout)
}

// openLink starts the worker and waits until it has run open.
func openLink(ctx context.Context, client *mb.ModbusClient, open func() error, timeout time.Duration) (link, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	l := &tcpLink{requests: make(chan request, 1), replies: make(chan reply, 1), closed: make(chan error, 1)}
	go func() {
		l.replies <- reply{err: open()}
		for r := range l.requests {
			l.replies <- execute(client, r)
		}
		l.closed <- client.Close()
	}()
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("no answer within %s: %w", timeout, context.DeadlineExceeded))
	defer cancel()
	if err := l.await(ctx).err; err != nil {
		return nil, errors.Join(err, l.close())
	}
	return l, nil
}

func (l *tcpLink) await(ctx context.Context) reply {
	select {
	case r := <-l.replies:
		l.abandoned = false
		return r
	case <-ctx.Done():
		l.abandoned = true
		return reply{err: context.Cause(ctx)}
	}
}

func (l *tcpLink) call(ctx context.Context, r request) reply {
	if err := ctx.Err(); err != nil {
		return reply{err: err}
	}
	if l.abandoned {
		if left := l.await(ctx); l.abandoned {
			return left
		}
	}
	if r.data != nil {
		l.outgoing = append(l.outgoing[:0], r.data...)
		r.data = l.outgoing
	}
	r.ended = ctx.Err
	l.requests <- r
	return l.await(ctx)
}

func (l *tcpLink) read(ctx context.Context, from target, at Address, data []byte) error {
	r := l.call(ctx, request{target: from, at: at, count: uint16(len(data) / 2)})
	if r.err != nil {
		return r.err
	}
	if size := len(r.registers) + 2*len(r.bits); size != len(data) {
		return fmt.Errorf("the reply holds %d values instead of %d", size/2, len(data)/2)
	}
	copy(data, r.registers)
	for i, on := range r.bits {
		data[2*i], data[2*i+1] = 0, 0
		if on {
			data[2*i+1] = 1
		}
	}
	return nil
}

func (l *tcpLink) write(ctx context.Context, to target, at Address, data []byte) error {
	return l.call(ctx, request{target: to, at: at, count: uint16(len(data) / 2), data: data}).err
}

func (l *tcpLink) close() error {
	close(l.requests)
	if l.abandoned {
		return nil
	}
	return <-l.closed
}

func execute(client *mb.ModbusClient, q request) (r reply) {
	if r.err = errors.Join(client.SetUnitId(q.unit), q.ended()); r.err != nil {
		return r
	}
	switch {
	case q.data != nil:
		r.err = executeWrite(client, q)
	case q.at.Table == Coil:
		r.bits, r.err = client.ReadCoils(q.at.Offset, q.count)
	case q.at.Table == Discrete:
		r.bits, r.err = client.ReadDiscreteInputs(q.at.Offset, q.count)
	case q.at.Table == Input:
		r.registers, r.err = client.ReadRawBytes(q.at.Offset, 2*q.count, mb.INPUT_REGISTER)
	default:
		r.registers, r.err = client.ReadRawBytes(q.at.Offset, 2*q.count, mb.HOLDING_REGISTER)
	}
	r.err = translate(r.err)
	return r
}

func executeWrite(client *mb.ModbusClient, q request) error {
	switch q.writeFunction(q.at.Table, int(q.count)) {
	case writeRegister:
		return client.WriteRegister(q.at.Offset, binary.BigEndian.Uint16(q.data))
	case writeRegisters:
		return client.WriteRawBytes(q.at.Offset, q.data)
	case writeCoil:
		return client.WriteCoil(q.at.Offset, q.data[1] != 0)
	}
	bits := make([]bool, q.count)
	for i := range bits {
		bits[i] = q.data[2*i+1] != 0
	}
	return client.WriteCoils(q.at.Offset, bits)
}

var exceptions = map[mb.Error]exception{
	mb.ErrIllegalFunction:     illegalFunction,
	mb.ErrIllegalDataAddress:  illegalAddress,
	mb.ErrIllegalDataValue:    illegalValue,
	mb.ErrServerDeviceFailure: deviceFailure,
	mb.ErrAcknowledge:         acknowledge,
	mb.ErrServerDeviceBusy:    deviceBusy,
	mb.ErrMemoryParityError:   parityError,
}

// translate turns the library's errors for exception replies into exceptions.
func translate(err error) error {
	if err == nil {
		return nil
	}
	if known, ok := errors.AsType[mb.Error](err); ok && exceptions[known] != 0 {
		return exceptions[known]
	}
	switch known, _ := errors.AsType[mb.Error](err); known {
	// After a time-out the library skips the late reply by its transaction id.
	case mb.ErrRequestTimedOut, mb.ErrGWPathUnavailable, mb.ErrGWTargetFailedToRespond, mb.ErrBadUnitId:
		return fmt.Errorf("%w: %w", errSilent, err)
	}
	// The library reports a vendor's own code only as text.
	var code uint8
	if n, _ := fmt.Sscanf(err.Error(), "unknown exception code (%d)", &code); n == 1 {
		return exception(code)
	}
	return err
}
