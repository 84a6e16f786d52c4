// Package daemon is the engine's real-time host. It scans on a monotonic grid,
// and keeps all that may block on other goroutines: one per device, one per solver
// and one for the log. They meet the scan only through lock-free mailboxes and
// channels that it never waits on.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/internal/mailbox"
	"github.com/ctrld/ctrld/loop"
)

// Options describes a daemon.
type Options struct {
	Spec loop.Spec
	// Devices are in the spec's order. Each one's points are its tags, in order.
	Devices []driver.Device
	// Speed is plant time over real time; the default is 1.
	Speed float64
	Log   *slog.Logger
	// Watchers see each scan's status, on the scan thread. They may not wait or allocate.
	Watchers []func(*loop.Status)
	// Clock defaults to the system's monotonic clock.
	Clock Clock
}

// A Daemon runs one engine against real devices.
type Daemon struct {
	spec     loop.Spec
	engine   *loop.Engine
	grid     *grid
	log      *slog.Logger
	links    []*link
	solvers  []*solver
	stats    Stats
	watchers []func(*loop.Status)

	requests chan request
	events   chan loop.Event
	stopped  chan struct{}

	status   *mailbox.Box[*loop.Status]
	statusMu sync.Mutex // among readers; the scan never takes it
}

// A request is a command and the way back to its sender.
type request struct {
	command loop.Command
	answer  chan error
}

// shortestScan bounds the scan period in real time.
const shortestScan = 100 * time.Microsecond

// New builds a daemon. It opens no connection.
func New(o Options) (*Daemon, error) {
	o.Spec.Devices = slices.Clone(o.Spec.Devices)
	for i := range o.Spec.Devices {
		// Two daemons that start together must neither count nor give way in step.
		o.Spec.Devices[i].Offset = rand.IntN(30000)
		o.Spec.Devices[i].Listen += rand.N(o.Spec.Devices[i].Listen + 1)
	}
	engine, err := loop.New(o.Spec)
	if err != nil {
		return nil, err
	}
	if o.Speed == 0 {
		o.Speed = 1
	}
	if o.Clock == nil {
		o.Clock = systemClock{}
	}
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	d := &Daemon{
		spec: o.Spec, engine: engine, log: o.Log, watchers: o.Watchers,
		grid:     &grid{clock: o.Clock, period: time.Duration(float64(o.Spec.Scan) / o.Speed)},
		requests: make(chan request, loop.MaxCommands),
		events:   make(chan loop.Event, 1024+2*len(o.Spec.Tags)),
		stopped:  make(chan struct{}),
		status:   mailbox.New(engine.NewStatus),
	}
	if d.grid.period < shortestScan {
		return nil, fmt.Errorf("at speed %g a %v scan leaves under %v of real time; use a speed of at most %g",
			o.Speed, o.Spec.Scan, shortestScan, float64(o.Spec.Scan/shortestScan))
	}
	for i, device := range o.Devices {
		d.links = append(d.links, newLink(&o.Spec, i, device, d.grid, o.Log))
	}
	for i, controller := range o.Spec.Controllers {
		d.solvers = append(d.solvers, newSolver(i, controller.Name))
	}
	return d, nil
}

// Run scans until ctx ends, then hands control back and closes the devices. It
// does not wait for a solver, which may have hung. Call it once.
func (d *Daemon) Run(ctx context.Context) {
	d.grid.start()
	// The links outlive ctx, to deliver the last scan's writes.
	linkCtx, abandonLinks := context.WithCancel(context.WithoutCancel(ctx))
	defer abandonLinks()
	var links, logging sync.WaitGroup
	for _, l := range d.links {
		links.Go(func() { l.run(linkCtx, d.stopped) })
	}
	for _, s := range d.solvers {
		go s.run(d.engine, d.log)
	}
	logging.Go(d.logEvents)

	d.log.Info("scanning", "scan", d.spec.Scan.String(), "devices", len(d.links), "tags", len(d.spec.Tags),
		"loops", len(d.spec.Loops), "controllers", len(d.spec.Controllers))
	d.scanUntil(ctx)

	close(d.stopped)
	close(d.events)
	for _, s := range d.solvers {
		close(s.start)
	}
	deadline := time.AfterFunc(handBackLimit, abandonLinks)
	defer deadline.Stop()
	links.Wait()
	logging.Wait()
	d.log.Info("control handed back")
}

// handBackLimit bounds the wait for a slow device at shutdown.
const handBackLimit = 2 * time.Second

// ErrStopped answers a command that came after the last scan.
var ErrStopped = errors.New("the daemon has stopped")

// Submit gives a command to the next scan, and returns the engine's answer. By
// then Status shows its effect.
func (d *Daemon) Submit(ctx context.Context, command loop.Command) error {
	r := request{command, make(chan error, 1)}
	for queue := d.requests; ; queue = nil {
		select {
		case queue <- r:
		case err := <-r.answer:
			return err
		case <-d.stopped:
			return ErrStopped
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Spec names what Status and Stats list. It must not be changed.
func (d *Daemon) Spec() *loop.Spec { return &d.spec }

// Status gives a copy of the engine's state after the latest scan.
func (d *Daemon) Status() *loop.Status {
	d.statusMu.Lock()
	defer d.statusMu.Unlock()
	status, _ := d.status.Receive()
	return (*status).Clone()
}

// Stats gives the live counters of the scan.
func (d *Daemon) Stats() *Stats { return &d.stats }

// SolveDurations gives the real time that a controller's solves took.
func (d *Daemon) SolveDurations(controller int) *Histogram { return &d.solvers[controller].durations }

// DeviceUp reports whether a device answered its latest requests.
func (d *Daemon) DeviceUp(device int) bool { return d.links[device].up.Load() }

// Scanning reports whether a scan has run within the last three periods and a second.
func (d *Daemon) Scanning() bool {
	select {
	case <-d.stopped:
		return false
	default:
	}
	sinceScan := d.grid.clock.Now() - time.Duration(d.stats.lastScan.Load())
	return d.stats.Scans.Load() > 0 && sinceScan < 3*d.grid.period+time.Second
}
