// Package points is the table of values that a simulated plant shows to the
// outside. The protocol servers serve it, and know nothing else of the plant.
package points

import "github.com/ctrld/ctrld/driver"

// NamespaceURI is the OPC UA namespace of every point. A point's node id is its
// name, as a string identifier: "nsu=urn:ctrld:plant;s=temperature".
const NamespaceURI = "urn:ctrld:plant"

// A Point is one served value.
type Point struct {
	Name string
	Unit string
	// Type is the encoding over both protocols. Registers are big-endian (ABCD).
	Type     driver.Type
	Writable bool
	// Register is the Modbus offset, counted from 0. The table follows from the
	// point: a Bool is a coil when writable and a discrete input when not; any
	// other type is in the holding registers when writable and the input
	// registers when not.
	Register uint16
}

// A Table is safe for concurrent use. Points never changes.
type Table interface {
	Points() []Point
	// Read gives a point's present raw value. Stamp is the time of its last sample.
	Read(point int) driver.Sample
	// Write sets a point's raw value, and returns driver.OK or why it did not.
	Write(point int, value float64) driver.Reason
}
