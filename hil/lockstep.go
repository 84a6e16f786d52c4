package hil

import (
	"context"
	"time"

	"github.com/ctrld/ctrld/internal/strictyaml"
	"github.com/ctrld/ctrld/loop"
)

// lockstep hosts the engine with no clock and no sockets. The plant stands still
// while it thinks, and a solve is answered in the next scan.
type lockstep struct {
	*bench
	engine *loop.Engine
	frame  *loop.Frame
	status *loop.Status
	// sources holds the place in the scenario of each of the frame's commands.
	sources []strictyaml.Field
}

func (b *bench) startLockstep() (host, error) {
	engine, err := loop.New(b.spec)
	if err != nil {
		return nil, err
	}
	return &lockstep{bench: b, engine: engine, frame: engine.NewFrame(), status: engine.NewStatus()}, nil
}

func (l *lockstep) await(ctx context.Context, _ time.Duration) error { return ctx.Err() }

func (l *lockstep) submit(command loop.Command, source strictyaml.Field) error {
	l.frame.Commands, l.sources = append(l.frame.Commands, command), append(l.sources, source)
	return nil
}

func (l *lockstep) scan(slot int64) (*loop.Status, error) {
	f := l.frame
	f.Scan = slot
	for tag, point := range l.points {
		f.Samples[tag] = l.rig.Read(point)
		f.Samples[tag].At = time.Duration(slot) * l.spec.Scan
	}
	orders := l.engine.Step(f)
	l.engine.Describe(l.status)
	for i, err := range orders.Refusals {
		if err != nil {
			return l.status, refusal(l.sources[i], err)
		}
	}
	f.Commands, f.Solved, l.sources = f.Commands[:0], f.Solved[:0], l.sources[:0]
	for _, w := range orders.Writes {
		f.Receipts[w.Tag] = loop.Receipt{Scan: slot, Raw: w.Raw, Outcome: l.rig.Write(l.points[w.Tag], w.Raw)}
	}
	for _, controller := range orders.Solves {
		solved, _ := l.engine.Solve(controller)
		f.Solved = append(f.Solved, solved)
	}
	return l.status, nil
}

func (l *lockstep) stop() uint64 { return 0 }
