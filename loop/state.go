package loop

import (
	"fmt"

	"github.com/ctrld/ctrld/driver"
)

// A Part is one piece of an engine's state.
type Part struct {
	// Kind is "clock", "device", "tag", "output", "loop", "controller" or "binding",
	// and Name that of the one that the part belongs to. Piece tells its parts apart.
	Kind, Name, Piece string
	// State points to a struct of plain data.
	State any
}

// Parts lists all that the engine remembers between scans. Copying each into an
// engine of the same spec, and calling Resume, gives one that behaves the same.
func (e *Engine) Parts() []Part {
	parts := []Part{{"clock", "", "", &e.tick}}
	add := func(kind, name, piece string, state any) { parts = append(parts, Part{kind, name, piece, state}) }
	for i := range e.devices {
		d := &e.devices[i]
		if add("device", d.spec.Name, "", &d.deviceState); d.heartbeat != nil {
			add("device", d.spec.Name, "heartbeat", &d.heartbeat.heartbeatState)
		}
	}
	for i := range e.tags {
		t := &e.tags[i]
		if add("tag", t.spec.Name, "", &t.tagState); t.analyzer != nil {
			add("tag", t.spec.Name, "analyzer", &t.analyzer.analyzerState)
		}
		if t.soft != nil {
			add("tag", t.spec.Name, "soft_sensor", &t.soft.softState)
			add("tag", t.spec.Name, "inference", t.soft.Inference.State())
		}
	}
	for _, o := range e.outputs {
		name := o.tag.spec.Name
		if add("output", name, "", &o.outputState); o.remote != nil {
			add("output", name, "remote", &o.remote.remoteState)
		}
		if o.interlock != nil {
			add("output", name, "interlock", &o.interlock.interlockState)
		}
		if o.firing != nil {
			add("output", name, "firing", &o.firing.firingState)
		}
	}
	for i := range e.loops {
		add("loop", e.loops[i].spec.Name, "", &e.loops[i].loopState)
	}
	for i := range e.controllers {
		parts = append(parts, e.controllers[i].parts()...)
	}
	for i := range e.bindings {
		b := &e.bindings[i]
		name := fmt.Sprintf("%d/%d/%d", b.command.Kind, b.command.Index, b.command.Item)
		add("binding", name, "", &b.bindingState)
	}
	return parts
}

func (c *controller) parts() []Part {
	var parts []Part
	add := func(piece string, state any) { parts = append(parts, Part{"controller", c.spec.Name, piece, state}) }
	add("", &c.controllerState)
	add("law", c.spec.Law.State())
	add("situation", &c.situation)
	for i := range c.cvs {
		add("cv/"+c.cvs[i].spec.Tag, &c.cvs[i].cvState)
	}
	for i := range c.mvs {
		add("mv/"+c.mvs[i].spec.Tag, &c.mvs[i].mvState)
	}
	for i := range c.dvs {
		add("dv/"+c.dvs[i].spec.Tag, &c.dvs[i].dvState)
	}
	return parts
}

// Resume poses again the solves that were running when the state was copied, and
// lists them for the host to run.
func (e *Engine) Resume() []int {
	var solves []int
	for i := range e.controllers {
		if c := &e.controllers[i]; c.Solving {
			if !c.Abandoned {
				c.callLaw(posing)
			}
			solves = append(solves, i)
		}
	}
	return solves
}

// Reawaken is for state from an earlier run. It keeps settings, latches and what
// was learnt, and forgets all that the plant must say again.
func (e *Engine) Reawaken() {
	e.tick.Role = AsPrimary
	e.dropDuties()
	for i := range e.devices {
		d := &e.devices[i]
		if d.deviceState = (deviceState{Bar: Starting}); d.heartbeat != nil {
			d.heartbeat.heartbeatState = heartbeatState{}
		}
	}
	for i := range e.tags {
		e.tags[i].tagState = tagState{Sample: driver.Sample{Value: e.tags[i].Sample.Value}}
	}
	for _, o := range e.outputs {
		if o.outputState = (outputState{}); o.remote != nil {
			o.remote.remoteState = remoteState{}
		}
	}
	for i := range e.loops {
		l := &e.loops[i]
		l.State, l.Measuring, l.Filtering, l.Handled = Idle, false, false, false
	}
	for i := range e.controllers {
		c := &e.controllers[i]
		c.State, c.Reason, c.Solving, c.PosingFault = Idle, Starting, false, None
		c.Fallbacks, c.Relapses = [maxReasons]uint64{}, 0
	}
}
