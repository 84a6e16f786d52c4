package daemon

import (
	"context"
	"runtime"

	"github.com/ctrld/ctrld/loop"
)

// A scanner is the memory of the scan thread.
type scanner struct {
	*Daemon
	frame   *loop.Frame
	waiting []request
	routes  []route // per tag
}

// A route leads from a tag to its point in a device.
type route struct {
	link  *link
	point int
}

func (d *Daemon) newScanner() *scanner {
	s := &scanner{
		Daemon: d, frame: d.engine.NewFrame(),
		waiting: make([]request, 0, loop.MaxCommands), routes: make([]route, len(d.spec.Tags)),
	}
	for _, l := range d.links {
		for point, tag := range l.tags {
			s.routes[tag] = route{l, point}
		}
	}
	return s
}

func (d *Daemon) scanUntil(ctx context.Context) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	s := d.newScanner()
	for slot := int64(0); ; {
		d.grid.sleepUntil(ctx, slot)
		woke := d.grid.elapsed()
		if ctx.Err() != nil {
			s.scan(slot, true)
			return
		}
		due, missed := slotAt(slot, woke, d.grid.period)
		s.scan(due, false)

		d.stats.Overruns.Add(uint64(missed))
		d.stats.Lateness.observe(woke - d.grid.timeOf(slot))
		d.stats.Duration.observe(d.grid.elapsed() - woke)
		d.stats.lastScan.Store(int64(d.grid.origin + woke))
		d.stats.Scans.Add(1)
		slot = due + 1
	}
}

// scan gathers a frame, steps the engine and hands out its orders. It neither
// waits nor allocates.
func (s *scanner) scan(slot int64, last bool) {
	s.gather(slot, last)
	orders := s.engine.Step(s.frame)

	for _, l := range s.links {
		l.beginBatch(slot)
	}
	for _, w := range orders.Writes {
		r := s.routes[w.Tag]
		r.link.addWrite(r.point, w.Raw)
	}
	for _, l := range s.links {
		l.sendBatch()
	}
	for _, controller := range orders.Solves {
		s.solvers[controller].start <- struct{}{} // the engine orders one solve at a time, so there is room
	}

	s.engine.Describe(*s.status.Draft())
	for _, watch := range s.watchers {
		watch(*s.status.Draft())
	}
	s.status.Send()
	for i, r := range s.waiting {
		r.answer <- orders.Refusals[i]
	}
	for _, event := range orders.Events {
		select {
		case s.events <- event:
		default:
			s.stats.EventsLost.Add(1)
		}
	}
}

func (s *scanner) gather(slot int64, last bool) {
	f := s.frame
	f.Scan, f.Last = slot, last
	for _, l := range s.links {
		l.collect(f)
	}
	f.Solved = f.Solved[:0]
	for _, solver := range s.solvers {
		select {
		case solved := <-solver.done:
			f.Solved = append(f.Solved, solved)
		default:
		}
	}
	f.Commands, s.waiting = f.Commands[:0], s.waiting[:0]
	for range len(s.requests) {
		r := <-s.requests
		f.Commands, s.waiting = append(f.Commands, r.command), append(s.waiting, r)
	}
}
