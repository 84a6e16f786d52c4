package modbus

import (
	"math"
	"slices"
	"testing"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/internal/mbcodec"
	"github.com/ctrld/ctrld/internal/testenv"
)

// specimens lists the peer's values of every type and order, as laid out in a table.
func specimens(table Table) (points []driver.Point, values []float64) {
	at := Address{table, 100}
	for _, order := range []driver.Order{driver.ABCD, driver.CDAB, driver.BADC, driver.DCBA} {
		for _, kind := range []driver.Type{driver.Int16, driver.Uint16, driver.Int32, driver.Uint32, driver.Float32, driver.Float64} {
			points = append(points, driver.Point{Address: at.String(), Type: kind, Order: order, Written: table == Holding})
			at.Offset += uint16(mbcodec.Width(kind))
		}
		values = append(values, -12345, 54321, -123456789, 3123456789, -1234.5677490234375, math.Pi)
	}
	return points, values
}

func TestPymodbusTypesAndOrders(t *testing.T) {
	addr := testenv.FreeAddr(t)
	testenv.StartPymodbus(t, addr)
	open := func(points []driver.Point) driver.Device { return connect(t, addr, Options{Unit: 1}, points) }

	points, values := specimens(Input)
	for i, sample := range read(t, open(points)) {
		if sample != driver.GoodSample(values[i]) {
			t.Errorf("%+v: got %+v, want %v", points[i], sample, values[i])
		}
	}
	points, values = specimens(Holding)
	expectWrite(t, open(points), values, slices.Repeat([]driver.Reason{driver.OK}, len(values))...)
	if ours, theirs := read(t, open(row(Holding, 100, 48))), read(t, open(row(Input, 100, 48))); !slices.Equal(ours, theirs) {
		t.Errorf("we wrote the registers\n%v\nwhere pymodbus encodes\n%v", ours, theirs)
	}

	bits := []float64{1, 0, 0, 1, 0, 0, 1, 0, 0, 1}
	coils := open(row(Coil, 0, len(bits)))
	expectWrite(t, coils, bits, slices.Repeat([]driver.Reason{driver.OK}, len(bits))...)
	for i, sample := range append(read(t, coils), read(t, open(row(Discrete, 0, len(bits))))...) {
		if sample != driver.GoodSample(bits[i%len(bits)]) {
			t.Errorf("bit %d: got %+v", i, sample)
		}
	}

	gap := open(row(Holding, 9, 3))
	expectWrite(t, gap, []float64{1, 2, 3}, driver.BadAddress, driver.OK, driver.BadAddress)
	missing := driver.BadSample(driver.BadAddress)
	if got := read(t, gap); !slices.Equal(got, []driver.Sample{missing, driver.GoodSample(2), missing}) {
		t.Errorf("around holding:10: got %+v", got)
	}
}

func TestPymodbusPlantRespondsAndRestarts(t *testing.T) {
	addr := testenv.FreeAddr(t)
	kill := testenv.StartPymodbus(t, addr)
	d := connect(t, addr, Options{Unit: 1}, []driver.Point{
		{Address: "holding:0", Type: driver.Float32, Order: driver.CDAB, Written: true}, {Address: "input:0"},
	})
	expectWrite(t, d, []float64{25}, driver.OK)
	testenv.Await(t, "PV nears 50", func() bool { return math.Abs(read(t, d)[1].Value*200/4095-50) < 0.5 })
	kill()
	expectLinkDown(t, d)
	testenv.StartPymodbus(t, addr)
	expectRecovery(t, d, 20)
}
