package modbus

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/ctrld/ctrld/driver"
)

// rejoinAfter is how many times a refused block is read in parts before it is
// tried whole again.
const rejoinAfter = 100

// Read leaves every sample bad when it returns an error.
func (d *device) Read(ctx context.Context, samples []driver.Sample) error {
	var err error
	switch {
	case len(samples) != len(d.locations):
		err = fmt.Errorf("got %d samples for %d points", len(samples), len(d.locations))
	case !d.connected:
		err = errNotConnected
	default:
		err = d.readBlocks(ctx, d.blocks, samples)
	}
	if err != nil {
		for i := range samples {
			samples[i] = driver.BadSample(driver.LinkDown)
		}
		return err
	}
	d.misses = 0
	return nil
}

func (d *device) readBlocks(ctx context.Context, blocks []block, samples []driver.Sample) error {
	for i := range blocks {
		if err := d.readBlock(ctx, &blocks[i], samples); err != nil {
			return err
		}
	}
	return nil
}

// readBlock divides a refused block until the points at fault stand alone. That
// also finds the size that a device with a low limit per request accepts.
func (d *device) readBlock(ctx context.Context, b *block, samples []driver.Sample) error {
	if b.rejoinIn > 0 {
		b.rejoinIn--
		return d.readBlocks(ctx, b.parts, samples)
	}
	data := d.data[:2*(b.end-int(b.Offset))]
	err := d.line.send(ctx, &d.seat, func(l link) error { return l.read(ctx, d.target, b.Address, data) })
	if err == nil {
		for _, point := range b.points {
			l := d.locations[point]
			samples[point] = sampleOf(l.decode(data[2*int(l.Offset-b.Offset):]))
		}
		return nil
	}
	refusal, ok := errors.AsType[exception](err)
	if !ok {
		return d.drop("read", b.Address, err)
	}
	// Every part of a read has the same function code, so that refusal is final.
	if len(b.points) > 1 && refusal.mayBeLocal() && refusal != illegalFunction {
		if b.parts == nil {
			b.parts = d.divide(b)
		}
		b.rejoinIn = rejoinAfter
		return d.readBlocks(ctx, b.parts, samples)
	}
	for _, point := range b.points {
		samples[point] = driver.BadSample(refusal.reason())
	}
	return nil
}

func sampleOf(value float64) driver.Sample {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return driver.BadSample(driver.NotFinite)
	}
	return driver.GoodSample(value)
}
