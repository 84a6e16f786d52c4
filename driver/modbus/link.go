package modbus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ctrld/ctrld/driver"
)

// A link carries one request at a time to any unit behind a connection. It is
// all that the driver knows of the Modbus library and of the transport.
//
// Data is two bytes per address: a register as on the wire, or a bit as the
// register value 0 or 1. After an [exception], errSilent or the context's error the
// link can be used again. Any other error puts it in doubt.
type link interface {
	// read fills all of data, or fails.
	read(ctx context.Context, from target, at Address, data []byte) error
	write(ctx context.Context, to target, at Address, data []byte) error
	// close does not wait for a request in flight.
	close() error
}

// errSilent is a failure of one unit, which says nothing of the others on its link.
var errSilent = errors.New("no valid reply")

// A target is the unit that a request is for, and its habits.
type target struct {
	unit      uint8
	timeout   time.Duration
	functions WriteFunctions
}

func (t target) writeFunction(table Table, count int) byte {
	switch single := count == 1 && t.functions != WriteMultiple; {
	case table == Coil && single:
		return writeCoil
	case table == Coil:
		return writeCoils
	case single:
		return writeRegister
	default:
		return writeRegisters
	}
}

// A gateway's exception codes say that the unit is out of reach, and nothing of a point.
const gatewayHasNoPath, gatewayGotNoReply = 10, 11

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
