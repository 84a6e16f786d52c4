// Package modbus is a [driver.Device] for Modbus TCP.
//
// Points that lie next to each other share a request, and no request touches an
// address that is not listed. An exception reply marks only the points that
// cause it; any other failure closes the connection and is returned as an error.
package modbus

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/internal/mbcodec"
)

const defaultTimeout = time.Second

// Options say how to reach a device.
type Options struct {
	// URL is tcp://HOST:PORT; see [CheckURL].
	URL string
	// Unit is the unit id, sent as it is: 0 and 255 are valid over TCP.
	Unit uint8
	// Timeout bounds connecting, and each request. Zero means one second.
	Timeout time.Duration
	// MaxRegisters caps the registers in one request, for a device that takes
	// fewer than the protocol allows. Zero means the protocol's limits.
	MaxRegisters int
}

type device struct {
	url  string
	unit uint8
	dial func(context.Context) (link, error)
	link link // nil while closed
	layout
	blocks  []block
	data    []byte // scratch for one request
	pending []int  // scratch: the writes to send, in address order
}

var errNotConnected = errors.New("the Modbus device is not connected")

// New checks the options and points and plans the requests. It does not connect.
func New(o Options, points []driver.Point) (driver.Device, error) {
	addr, err := hostPort(o.URL)
	if err != nil {
		return nil, err
	}
	if o.Timeout < 0 {
		return nil, fmt.Errorf("timeout %s is negative: use a duration such as 200ms", o.Timeout)
	}
	if o.Timeout == 0 {
		o.Timeout = defaultTimeout
	}
	if o.MaxRegisters == 0 {
		o.MaxRegisters = mbcodec.MaxReadRegisters
	}
	if least := mbcodec.Width(driver.Float64); o.MaxRegisters < least || o.MaxRegisters > mbcodec.MaxReadRegisters {
		return nil, fmt.Errorf("%d registers per request is out of range: use %d to %d", o.MaxRegisters, least, mbcodec.MaxReadRegisters)
	}
	locations := make([]location, len(points))
	for i, p := range points {
		if err = CheckPoint(p); err != nil {
			return nil, fmt.Errorf("tag %q: %w", p.Name, err)
		}
		locations[i], _ = locate(p)
		if locations[i].kind == driver.Bool {
			locations[i].order = driver.ABCD // a bit has no bytes to order
		}
	}
	plan := layout{locations, o.MaxRegisters}
	return &device{
		url:    o.URL,
		unit:   o.Unit,
		dial:   func(ctx context.Context) (link, error) { return dialTCP(ctx, addr, o.Timeout) },
		layout: plan,
		blocks: plan.planReads(),
		data:   make([]byte, 2*mbcodec.MaxReadBits),
	}, nil
}

func (d *device) Connect(ctx context.Context) error {
	_ = d.Close() // a failure to close the old link says nothing of the new one
	l, err := d.dial(ctx)
	if err != nil {
		return fmt.Errorf("connect to %s: %w", d.url, err)
	}
	d.link = l
	return nil
}

func (d *device) Close() error {
	if d.link == nil {
		return nil
	}
	l := d.link
	d.link = nil
	return l.close()
}

// drop closes a link that is in doubt, so that no late or half-read reply can be
// taken for the answer to another request.
func (d *device) drop(verb string, at Address, err error) error {
	_ = d.Close() // err is the failure worth reporting
	return fmt.Errorf("%s %s of unit %d at %s: %w", verb, at, d.unit, d.url, err)
}
