package hil

import (
	"context"
	"fmt"
	"time"

	"github.com/ctrld/ctrld/config"
	"github.com/ctrld/ctrld/hil/internal/rig"
	"github.com/ctrld/ctrld/hil/plant"
	"github.com/ctrld/ctrld/internal/assemble"
	"github.com/ctrld/ctrld/internal/strictyaml"
	"github.com/ctrld/ctrld/loop"
)

// RunOptions says how to run a scenario.
type RunOptions struct {
	// Wire, if set, runs through a daemon and sockets instead of in lock-step.
	Wire *Wire
	// Duration, if set, replaces the scenario's.
	Duration time.Duration
	// Watch, if set, is called after each scan from time zero on.
	Watch func(Moment)
}

// A Moment is a run's state after one scan. It is valid only during the call.
type Moment struct {
	Run           string
	Now, Duration time.Duration
	Config        *config.Config
	Spec          *loop.Spec
	Status        *loop.Status
}

// A host runs the controller under test against the bench's rig.
type host interface {
	// await returns when the plant may advance to the given time.
	await(ctx context.Context, plantTime time.Duration) error
	submit(command loop.Command, source strictyaml.Field) error
	spoilLink(fault linkFault) error
	// scan lets the controller act, and gives its status.
	scan(slot int64) (*loop.Status, error)
	// stop ends the controller, and gives the number of scans that it missed.
	stop() uint64
}

// A bench is one run of a scenario.
type bench struct {
	scenario *Scenario
	name     string
	options  RunOptions
	config   *config.Config
	spec     loop.Spec
	plant    plant.Plant
	rig      *rig.Rig
	// points holds the rig's point for each tag.
	points  []int
	actions []action
	// spoilsLink is true when an action is a fault of the link.
	spoilsLink bool
	scorer     *scorer
	host       host
}

func (s *Scenario) newBench(run int, options RunOptions) (*bench, error) {
	b := &bench{scenario: s, name: s.file.Runs[run].Name, options: options, config: s.configs[run]}
	var err error
	if b.spec, err = assemble.Spec(b.config, 1); err != nil {
		return nil, fmt.Errorf("%s: run %s: %w", s.root.File, b.name, err)
	}
	if b.plant, err = NewPlant(s.file.Plant, s.file.Options); err != nil {
		return nil, err
	}
	sparePlant, _ := NewPlant(s.file.Plant, s.file.Options)
	b.rig = rig.New(b.plant, rig.Options{Seed: s.file.Seed, Noise: s.file.Noise, DCS: s.file.DCS})

	var errs strictyaml.Errors
	top := errs.Field(s.root)
	if lead := s.file.LeadIn; lead%b.spec.Scan != 0 {
		top.Key("lead_in").Fail("lead_in is %v; make it a multiple of the scan, %v", lead, b.spec.Scan)
	}
	b.points = bindTags(b.config, b.rig.Points(), top.Key("config"))
	if err := errs.Err(); err != nil {
		return nil, err
	}
	b.scorer = newScorer(b)
	b.planEvents(s.file.Events, top.Key("events"), rig.New(sparePlant, rig.Options{DCS: s.file.DCS}))
	b.checkExpectations(top.Key("expect"))
	return b, errs.Err()
}

// Run carries out every run and judges the expectations. When ctx ends it returns
// what was scored so far, with the context's error.
func (s *Scenario) Run(ctx context.Context, options RunOptions) (*Result, error) {
	result := &Result{Scenario: s.Name(), Runs: map[string]*RunResult{}}
	for i, r := range s.file.Runs {
		b, err := s.newBench(i, options)
		if err != nil {
			return nil, err
		}
		if result.Runs[r.Name], err = b.run(ctx); err != nil {
			return result, err
		}
	}
	s.judge(result)
	return result, nil
}

func (b *bench) run(ctx context.Context) (*RunResult, error) {
	var err error
	if b.options.Wire != nil {
		b.host, err = b.startWire(ctx)
	} else {
		b.host, err = b.startLockstep()
	}
	if err != nil {
		return nil, err
	}
	status, err := b.play(ctx)
	overruns := b.host.stop()
	result := b.scorer.result(status)
	result.Overruns = overruns
	return result, err
}

// play steps through the scenario, and gives the controller's last status.
func (b *bench) play(ctx context.Context) (*loop.Status, error) {
	leadIn, duration := b.scenario.file.LeadIn, b.scenario.file.Duration
	if b.options.Duration > 0 {
		duration = b.options.Duration
	}
	status := &loop.Status{}
	for slot := int64(0); ; slot++ {
		plantTime := time.Duration(slot) * b.spec.Scan
		now := plantTime - leadIn
		if err := b.host.await(ctx, plantTime); err != nil {
			return status, err
		}
		b.rig.Advance(plantTime)
		if now >= 0 {
			b.scorer.sample(now)
		}
		if now >= duration {
			return status, nil
		}
		for ; len(b.actions) > 0 && b.actions[0].at <= now; b.actions = b.actions[1:] {
			if err := b.actions[0].do(); err != nil {
				return status, err
			}
		}
		var err error
		if status, err = b.host.scan(slot); err != nil {
			return status, err
		}
		if b.options.Watch != nil && now >= 0 {
			b.options.Watch(Moment{Run: b.name, Now: now, Duration: duration, Config: b.config, Spec: &b.spec, Status: status})
		}
	}
}

// refusal words the engine's refusal of a scenario's command.
func refusal(source strictyaml.Field, err error) error {
	if err == nil {
		return nil
	}
	node := source.Node()
	return fmt.Errorf("%s:%d: %s was refused: %w", node.File, node.Line, source, err)
}
