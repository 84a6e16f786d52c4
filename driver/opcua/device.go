// Package opcua reads and writes the variables of an OPC UA server, by polling
// over one session that is signed and encrypted unless told otherwise.
package opcua

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gopcua/opcua/ua"

	"github.com/ctrld/ctrld/driver"
)

var errNotConnected = errors.New("not connected")

type device struct {
	*dialer
	addresses []Address

	// The rest belongs to one connection.
	session *session
	nodes   []node
}

// A node is a point as the connected server knows it.
type node struct {
	// id is nil when the server lacks the point's namespace.
	id *ua.NodeID
	// dataType is what a write must carry, or 0 while that is unknown.
	dataType ua.TypeID
}

// New returns a device for the points, whose addresses are node ids. It does not
// connect. The points' Type and Order are ignored: the server knows the types.
func New(o Options, points []driver.Point) (driver.Device, error) {
	dialer, err := newDialer(o)
	if err != nil {
		return nil, err
	}
	d := &device{dialer: dialer}
	for _, point := range points {
		address, err := ParseAddress(point.Address)
		if err != nil {
			return nil, fmt.Errorf("tag %s: %w", point.Name, err)
		}
		d.addresses = append(d.addresses, address)
	}
	return d, nil
}

func (d *device) Connect(ctx context.Context) error {
	_ = d.Close()
	s, err := d.dial(ctx)
	if err != nil {
		return err
	}
	// A restarted server may have moved its namespaces and changed its types.
	d.session, d.nodes = s, make([]node, len(d.addresses))
	d.resolve()
	return nil
}

// resolve gives an id to each node that has none, if the server has its namespace.
func (d *device) resolve() {
	for i, address := range d.addresses {
		if d.nodes[i].id == nil {
			d.nodes[i].id = address.resolve(d.session.namespaces)
		}
	}
}

// findLateNamespaces looks again for missing namespaces: a server that is starting
// up may accept sessions before it has loaded them.
func (d *device) findLateNamespaces(ctx context.Context) error {
	if !slices.ContainsFunc(d.nodes, func(n node) bool { return n.id == nil }) {
		return nil
	}
	if err := d.session.learnNamespaces(ctx); err != nil {
		return err
	}
	d.resolve()
	return nil
}

func (d *device) Close() error {
	if d.session != nil {
		d.session.close()
		d.session = nil
	}
	return nil
}

func (d *device) Read(ctx context.Context, samples []driver.Sample) error {
	if d.session == nil {
		return errNotConnected
	}
	if err := d.findLateNamespaces(ctx); err != nil {
		return fmt.Errorf("read the namespaces of %s: %w", d.URL, err)
	}
	var asked []*ua.ReadValueID
	for _, n := range d.nodes {
		if n.id != nil {
			asked = append(asked, attribute(n.id, ua.AttributeIDValue))
		}
	}
	results, err := d.session.read(ctx, asked)
	if err != nil {
		return fmt.Errorf("read from %s: %w", d.URL, err)
	}
	for i, n := range d.nodes {
		if n.id == nil {
			samples[i] = driver.BadSample(driver.BadAddress)
			continue
		}
		samples[i] = sampleOf(results[0])
		if d.nodes[i].dataType == 0 && samples[i].Quality != driver.Bad {
			d.nodes[i].dataType = results[0].Value.Type()
		}
		results = results[1:]
	}
	return nil
}

func (d *device) Write(ctx context.Context, writes []driver.Write) error {
	for i := range writes {
		writes[i].Outcome = driver.NoData
	}
	if d.session == nil {
		return errNotConnected
	}
	err := d.learnTypes(ctx, writes)
	if err == nil {
		err = d.send(ctx, writes)
	}
	if err != nil {
		return fmt.Errorf("write to %s: %w", d.URL, err)
	}
	return nil
}

// learnTypes asks for the types that no read has shown on this connection, and
// sets the outcome of each write whose node the server cannot describe.
func (d *device) learnTypes(ctx context.Context, writes []driver.Write) error {
	var asked []*ua.ReadValueID
	var waiting []*driver.Write
	for i, w := range writes {
		switch n := d.nodes[w.Point]; {
		case n.id == nil:
			writes[i].Outcome = driver.BadAddress
		case n.dataType == 0:
			waiting = append(waiting, &writes[i])
			asked = append(asked,
				attribute(n.id, ua.AttributeIDDataType),
				attribute(n.id, ua.AttributeIDValue))
		}
	}
	results, err := d.session.read(ctx, asked)
	if err != nil {
		return err
	}
	for i, w := range waiting {
		declared, value := results[2*i], results[2*i+1]
		d.nodes[w.Point].dataType = builtInType(declared, value)
		if d.nodes[w.Point].dataType == 0 {
			w.Outcome = reasonFor(declared.Status, driver.BadType)
		}
	}
	return nil
}

// builtInType gives a node's numeric type, or 0. An enumeration or a subtype such
// as Duration declares a type of its own, so there the present value tells.
func builtInType(declared, value *ua.DataValue) ua.TypeID {
	if declared.Value != nil {
		t, _ := declared.Value.Value().(*ua.NodeID)
		if t != nil && t.Namespace() == 0 && t.IntID() <= math.MaxUint8 && isNumeric(ua.TypeID(t.IntID())) {
			return ua.TypeID(t.IntID())
		}
	}
	if _, ok := numberIn(value.Value); ok {
		return value.Value.Type()
	}
	return 0
}

// send writes, in order, whatever has no outcome yet.
func (d *device) send(ctx context.Context, writes []driver.Write) error {
	var values []*ua.WriteValue
	var sent []*driver.Write
	for i, w := range writes {
		if w.Outcome != driver.NoData {
			continue
		}
		n := d.nodes[w.Point]
		variant, fits := variantOf(n.dataType, w.Value)
		switch {
		case math.IsNaN(w.Value) || math.IsInf(w.Value, 0):
			writes[i].Outcome = driver.NotFinite
		case !fits:
			writes[i].Outcome = driver.BadType
		default:
			// Many servers refuse a write that carries a status or a time stamp.
			value := &ua.DataValue{EncodingMask: ua.DataValueValue, Value: variant}
			values = append(values, &ua.WriteValue{NodeID: n.id, AttributeID: ua.AttributeIDValue, Value: value})
			sent = append(sent, &writes[i])
		}
	}
	results, err := d.session.write(ctx, values)
	for i, status := range results {
		sent[i].Outcome = outcomeOf(status)
		if sent[i].Outcome == driver.BadType {
			d.nodes[sent[i].Point].dataType = 0 // the node has changed: ask again
		}
	}
	if err != nil {
		unanswered := sent[len(results):]
		for _, w := range unanswered[:min(len(unanswered), d.session.writeLimit)] {
			w.Outcome = driver.LinkDown
		}
	}
	return err
}

func outcomeOf(status ua.StatusCode) driver.Reason {
	if isGood(status) {
		return driver.OK
	}
	switch status &^ statusFlags {
	case ua.StatusBadTimeout, ua.StatusBadCommunicationError, ua.StatusBadNoCommunication:
		return driver.LinkDown // a gateway lost the device behind it
	default:
		return reasonFor(status, driver.Refused)
	}
}
