package hil

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/ctrld/ctrld/config"
	"github.com/ctrld/ctrld/internal/strictyaml"
	"github.com/ctrld/ctrld/loop"
)

// Wire runs a scenario in scaled real time, with the plant served on loopback.
type Wire struct {
	// Speed is plant time over real time. By default a scan takes 10 ms.
	Speed float64
	// Start runs a daemon on a config whose devices point at the plant server.
	Start func(cfg *config.Config, speed float64) (Daemon, error)
}

// A Daemon is the controller under test on the wire.
type Daemon interface {
	Submit(ctx context.Context, command loop.Command) error
	Status() *loop.Status
	// Stop hands control back, and gives the number of scans that were missed.
	Stop() (overruns uint64)
}

// defaultWireScan is long enough for a loopback round trip on a busy machine.
const defaultWireScan = 10 * time.Millisecond

type wire struct {
	ctx     context.Context
	server  *Server
	daemon  Daemon
	speed   float64
	origin  time.Time
	refused error
}

func (b *bench) startWire(ctx context.Context) (host, error) {
	w := &wire{ctx: ctx, speed: b.options.Wire.Speed}
	if w.speed == 0 {
		w.speed = max(1, float64(b.spec.Scan)/float64(defaultWireScan))
	}
	file := &b.scenario.file
	serve := ServeOptions{Speed: w.speed, Seed: b.variant.seed, Noise: file.Noise, DCS: file.DCS, relayed: len(b.linkFaults) > 0, minWatchdog: watchdogScans * b.spec.Scan}
	for _, d := range b.config.Devices {
		if d.Modbus != "" {
			serve.Modbus = "127.0.0.1:0"
		} else {
			serve.OPCUA = "127.0.0.1:0"
		}
	}
	var err error
	if w.server, err = Serve(b.plant, serve); err != nil {
		return nil, err
	}
	b.rig = w.server.rig
	if w.daemon, err = b.options.Wire.Start(w.redirect(b.config), w.speed); err != nil {
		w.server.Close()
		return nil, err
	}
	w.origin = time.Now()
	return w, nil
}

// redirect points every device at the plant server, whatever the config says, so
// that a rehearsal can never reach a real plant.
func (w *wire) redirect(original *config.Config) *config.Config {
	cfg := *original
	cfg.Devices = slices.Clone(cfg.Devices)
	for i := range cfg.Devices {
		if d := &cfg.Devices[i]; d.Modbus != "" {
			d.Modbus = w.server.ModbusURL()
		} else {
			d.OPCUA, d.Security = w.server.OPCUAURL(), "none"
		}
	}
	return &cfg
}

func (w *wire) await(ctx context.Context, plantTime time.Duration) error {
	select {
	case <-time.After(time.Until(w.origin.Add(time.Duration(float64(plantTime) / w.speed)))):
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (w *wire) submit(command loop.Command, source strictyaml.Field) {
	w.refused = cmp.Or(w.refused, refusal(source, w.daemon.Submit(w.ctx, command)))
}

func (w *wire) spoilLink(fault linkFault) error { return w.server.spoilLink(fault) }

func (w *wire) scan(int64) error { return w.refused }

func (w *wire) status() *loop.Status { return w.daemon.Status() }

func (w *wire) stop() (fallbacks, overruns uint64) {
	defer w.server.Close()
	fallbacks = countFallbacks(w.status())
	return fallbacks, w.daemon.Stop()
}

func (b *bench) blind() bool { return false }

func (b *bench) checkWire(top strictyaml.Field) {
	for _, source := range b.solverFaults {
		source.Fail("a solver's fault needs lock-step; leave out --wire")
	}
}
