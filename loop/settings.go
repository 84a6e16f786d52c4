package loop

import "slices"

// Inherit takes the operators' settings from an engine of an earlier config. Where
// the config has changed a setting, the new config wins.
func (e *Engine) Inherit(old *Engine) { e.inherit(old, false) }

// inherit with live set is for an engine that is still in charge, whose operators may
// have spoken since this config was written. All that they can set then wins.
func (e *Engine) inherit(old *Engine, live bool) {
	loops := make(map[string]*pidLoop, len(old.loops))
	for i := range old.loops {
		loops[old.loops[i].spec.Name] = &old.loops[i]
	}
	for i := range e.loops {
		l := &e.loops[i]
		if was := loops[l.spec.Name]; was != nil && was.spec.PV == l.spec.PV {
			l.inherit(was, live)
		}
	}
	for i := range e.controllers {
		c := &e.controllers[i]
		if j := slices.IndexFunc(old.controllers, func(was controller) bool { return was.spec.Name == c.spec.Name }); j >= 0 {
			c.inherit(&old.controllers[j], live)
		}
	}
	for i := range e.bindings {
		// A bound tag outranks both, so it is obeyed again.
		b := &e.bindings[i]
		b.Refused = b.Seen && b.command.Kind != StartProfile
		if c := b.command; c.Kind == SetControllerMode && e.controllers[c.Index].Mode == numberedMode(b.Last.Low, Off, Active) {
			b.Refused = false // setting the mode again would end a fallback, which nobody has asked for
		}
	}
}

// setting is the value in force unless the configured one has changed.
func setting[T comparable](live bool, inForce, wasConfigured, configured T) T {
	if live || configured == wasConfigured {
		return inForce
	}
	return configured
}

func sameSetpoint(a, b *float64) bool { return a == b || a != nil && b != nil && *a == *b }

func (l *pidLoop) inherit(was *pidLoop, live bool) {
	l.Mode = setting(live, was.Mode, was.spec.Mode, l.spec.Mode)
	l.PID.Tuning = setting(false, was.PID.Tuning, was.spec.Tuning, l.spec.Tuning)
	if l.Mode == Manual && was.Mode == Auto {
		l.Handled = true
	}
	if live || l.spec.Setpoint == nil || sameSetpoint(was.spec.Setpoint, l.spec.Setpoint) {
		l.Setpoint, l.HasSetpoint = l.pv.spec.Range.clamp(was.Setpoint), was.HasSetpoint
	} else {
		l.Setpoint, l.HasSetpoint = *l.spec.Setpoint, true
	}
	if l.spec.Feedforward != was.spec.Feedforward || l.spec.FeedforwardFilter != was.spec.FeedforwardFilter {
		l.Filter, l.Filtering, l.Retuned = l.spec.FeedforwardFilter, false, true
	}
	l.Retuned = l.Retuned || l.PID.Tuning != was.PID.Tuning || l.Setpoint != was.Setpoint
}

func (c *controller) inherit(was *controller, live bool) {
	if c.Mode = setting(live, was.Mode, was.spec.Mode, c.spec.Mode); c.Mode != Active {
		c.State = Idle
	}
	c.rewindIfOff()
	if _, ok := c.spec.Law.(Sequence); ok && live { // its place does not carry over, and it must not begin again
		theirs, ok := was.spec.Law.(Sequence)
		c.Underway = was.Underway || ok && theirs.Progress().Step > 0
	}
	c.Engaged = was.Engaged && slices.EqualFunc(c.cvs, was.cvs, func(a, b cv) bool { return slices.Equal(a.spec.Profile, b.spec.Profile) })
	for i := range c.cvs {
		if j := slices.IndexFunc(was.cvs, func(v cv) bool { return v.spec.Tag == c.cvs[i].spec.Tag }); j >= 0 {
			c.cvs[i].inherit(&was.cvs[j], live)
		}
	}
	for i := range c.mvs {
		m := &c.mvs[i]
		if j := slices.IndexFunc(was.mvs, func(v mv) bool { return v.spec.Tag == m.spec.Tag }); j >= 0 {
			m.Off = setting(live, was.mvs[j].Off, was.mvs[j].spec.Off, m.spec.Off)
			m.Limits = setting(live, was.mvs[j].Limits, was.mvs[j].spec.Limits, m.spec.Limits).within(m.spec.Limits)
		}
	}
	for i := range c.dvs {
		d := &c.dvs[i]
		if j := slices.IndexFunc(was.dvs, func(v dv) bool { return v.spec.Tag == d.spec.Tag }); j >= 0 {
			d.Off = setting(live, was.dvs[j].Off, was.dvs[j].spec.Off, d.spec.Off)
		}
	}
}

func (v *cv) inherit(was *cv, live bool) {
	v.Off, v.Limits = setting(live, was.Off, was.spec.Off, v.spec.Off), setting(live, was.Limits, was.spec.Limits, v.spec.Limits)
	if v.HasSetpoint = v.spec.Setpoint != nil; !v.HasSetpoint {
		v.Following = false
		return
	}
	v.Setpoint, v.From, v.SetOut, v.Ramp, v.Following = was.Setpoint, was.From, was.SetOut, was.Ramp, was.Following
	if !was.HasSetpoint {
		v.Setpoint = *v.spec.Setpoint
	}
	stillAllowed := v.tag.spec.Range.contains(was.goal()) && v.spec.Trip.contains(was.goal())
	switch {
	case !live && !sameSetpoint(was.spec.Setpoint, v.spec.Setpoint) || !stillAllowed:
		v.aimAt(*v.spec.Setpoint)
	case v.Following && !slices.Equal(v.spec.Profile, was.spec.Profile):
		v.aimAt(v.Setpoint)
	}
}
