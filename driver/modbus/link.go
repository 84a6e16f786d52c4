package modbus

import (
	"context"
	"fmt"

	"github.com/ctrld/ctrld/driver"
)

// A link carries one request at a time to any unit behind a connection. It is
// all that the driver knows of the Modbus library and of the transport.
//
// Data is two bytes per address: a register as on the wire, or a bit as the
// register value 0 or 1. An error is an [exception], or else puts the link in doubt.
type link interface {
	// read fills all of data, or fails.
	read(ctx context.Context, unit uint8, from Address, data []byte) error
	write(ctx context.Context, unit uint8, to Address, data []byte) error
	// close does not wait for a request in flight.
	close() error
}

// An exception is a device's well-formed refusal of one request.
type exception uint8

const (
	illegalFunction exception = 1
	illegalAddress  exception = 2
	illegalValue    exception = 3
	deviceFailure   exception = 4
	acknowledge     exception = 5
	deviceBusy      exception = 6
	parityError     exception = 8
)

func (e exception) Error() string { return fmt.Sprintf("exception %d", uint8(e)) }

func (e exception) reason() driver.Reason {
	switch e {
	case illegalAddress:
		return driver.BadAddress
	case deviceFailure, acknowledge, deviceBusy, parityError:
		return driver.DeviceStatus
	default:
		return driver.Refused
	}
}

// mayBeLocal reports whether one point of a request, or its size, can be the
// cause, so that smaller requests are worth trying. A busy device gets no more.
func (e exception) mayBeLocal() bool { return e != deviceBusy && e != acknowledge }
