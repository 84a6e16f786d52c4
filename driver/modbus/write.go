package modbus

import (
	"context"
	"errors"

	"github.com/ctrld/ctrld/driver"
)

// Write sends the values in the order given. After an error, the outcome is LinkDown
// for the request that failed and NoData for those that were not tried.
func (d *device) Write(ctx context.Context, writes []driver.Write) error {
	d.pending = d.pending[:0]
	for i := range writes {
		writes[i].Outcome = d.vet(writes[i])
		if writes[i].Outcome == driver.NoData {
			d.pending = append(d.pending, i)
		}
	}
	if !d.connected {
		return errNotConnected
	}
	place := func(write int) location { return d.locations[writes[write].Point] }
	for rest := d.pending; len(rest) > 0; {
		n := 1
		for n < len(rest) && d.functions != WriteSingle && d.continues(place(rest[0]), place(rest[n-1]), place(rest[n])) {
			n++
		}
		if err := d.writeRun(ctx, writes, rest[:n]); err != nil {
			return err
		}
		rest = rest[n:]
	}
	return nil
}

// vet gives the reason why a write must not be sent, or NoData when it may be.
func (d *device) vet(w driver.Write) driver.Reason {
	if w.Point < 0 || w.Point >= len(d.locations) {
		return driver.BadAddress
	}
	l := d.locations[w.Point]
	if !l.written {
		return driver.Refused
	}
	if s := sampleOf(w.Value); s.Quality != driver.Good {
		return s.Reason
	}
	if _, fits := l.kind.Round(w.Value); !fits {
		return driver.BadType
	}
	return driver.NoData
}

// writeRun sends writes to adjacent addresses as one request, and in halves if
// that is refused. Values are absolute, so sending one twice does no harm.
func (d *device) writeRun(ctx context.Context, writes []driver.Write, run []int) error {
	first, last := d.locations[writes[run[0]].Point], d.locations[writes[run[len(run)-1]].Point]
	start, data := first.whole(), d.data[:2*(last.end()-int(first.Offset))]
	requests := []func(link) error{
		func(l link) error { return l.read(ctx, d.target, start, data) },
		func(l link) error {
			for _, i := range run {
				at := d.locations[writes[i].Point]
				value, _ := at.kind.Round(writes[i].Value)
				at.encode(data[2*(at.Offset-start.Offset):], value)
			}
			return l.write(ctx, d.target, start, data)
		},
	}
	if first.Mask == 0 { // only bits within a register need their neighbours read first
		requests = requests[1:]
	}
	err := d.line.send(ctx, &d.seat, requests...)
	refusal, refused := errors.AsType[exception](err)
	outcome := driver.OK
	switch {
	case refused && len(run) > 1 && refusal.mayBeLocal():
		if err := d.writeRun(ctx, writes, run[:len(run)/2]); err != nil {
			return err
		}
		return d.writeRun(ctx, writes, run[len(run)/2:])
	case refused:
		outcome, err = refusal.reason(), nil
	case err != nil:
		outcome, err = driver.LinkDown, d.drop("write", start, err)
	}
	for _, i := range run {
		writes[i].Outcome = outcome
	}
	return err
}
