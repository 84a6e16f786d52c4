package driver_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ctrld/ctrld/driver"
)

// A memory is a device whose addresses are the keys of a map.
type memory struct {
	points []driver.Point
	cells  map[string]float64
}

func (m *memory) Connect(context.Context) error { return nil }
func (m *memory) Close() error                  { return nil }

func (m *memory) Read(_ context.Context, samples []driver.Sample) error {
	for i, p := range m.points {
		samples[i] = driver.BadSample(driver.BadAddress) // one point's fault is no error
		if value, ok := m.cells[p.Address]; ok {
			samples[i] = driver.GoodSample(value)
		}
	}
	return nil
}

func (m *memory) Write(ctx context.Context, writes []driver.Write) error {
	for i, w := range writes {
		if err := ctx.Err(); err != nil {
			return err
		}
		m.cells[m.points[w.Point].Address] = w.Value
		writes[i].Outcome = driver.OK
	}
	return nil
}

func ExampleDevice() {
	points := []driver.Point{{Name: "valve", Address: "a", Written: true}, {Name: "level", Address: "b"}}
	var device driver.Device = &memory{points, map[string]float64{"a": 0}}
	ctx, samples := context.Background(), make([]driver.Sample, len(points))
	if err := device.Connect(ctx); err != nil {
		log.Fatal(err)
	}
	if err := device.Write(ctx, []driver.Write{{Point: 0, Value: 40}}); err != nil {
		log.Fatal(err)
	}
	if err := device.Read(ctx, samples); err != nil {
		log.Fatal(err)
	}
	device.Close()
	fmt.Println(samples[0].Quality, samples[0].Value)
	fmt.Println(samples[1].Quality, samples[1].Reason)
	// Output:
	// good 40
	// bad bad_address
}
