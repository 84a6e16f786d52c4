// Package dcs simulates a distributed control system in front of a plant: a
// regulatory loop behind each MV, and the permit and watchdog that decide when
// ctrld may move their setpoints. deploy/dcs specifies the same logic.
package dcs

import (
	"time"

	"github.com/ctrld/ctrld/hil/plant"
)

// Cycle is the longest step of the DCS's logic.
const Cycle = time.Second

// A System reads no clock, and is used by one goroutine at a time.
type System struct {
	plant   plant.Plant
	loops   []*loop
	timeout time.Duration

	heartbeat, echo float64
	// silence is the time since the heartbeat last changed.
	silence time.Duration

	request, ready, permit bool
	// requested is the request as the logic last saw it.
	requested bool
	alarm     bool
	alarms    float64
}

// New takes over p's MVs, each in Auto at its present value. The watchdog trips
// after timeout, and a remote setpoint is good for twice as long.
func New(p plant.Plant, timeout time.Duration) *System {
	s := &System{plant: p, timeout: timeout, silence: timeout}
	for i, v := range p.Describe().Variables {
		if v.Role == plant.Manipulated {
			s.loops = append(s.loops, newLoop(i, v, p.Value(i)))
		}
	}
	return s
}

// Step runs the logic and the loops over dt, and hands the flows to the plant.
func (s *System) Step(dt time.Duration) {
	s.echo = s.heartbeat
	s.silence += dt
	for _, l := range s.loops {
		l.unrefreshed += dt
	}
	s.decide()
	for _, l := range s.loops {
		l.regulate(dt)
		s.plant.Set(l.variable, l.flow)
	}
}

// decide settles the permit and the modes. Losing the permit clears the request,
// so that nothing returns to cascade until the operator asks again.
func (s *System) decide() {
	if s.request && !s.requested {
		s.alarm = false
		s.retarget(Auto, RCas)
	}
	alive := s.silence < s.timeout
	permit := s.request && s.ready && alive
	if s.permit && !permit && s.request {
		s.request, s.alarm = false, true
		s.alarms++
	}
	if s.requested && !s.request {
		s.retarget(RCas, Auto)
	}
	s.permit, s.requested = permit, s.request
	// A dead writer cannot withdraw its own word.
	s.ready = s.ready && alive
	for _, l := range s.loops {
		l.selectMode(permit, 2*s.timeout)
	}
}

func (s *System) retarget(from, to Mode) {
	for _, l := range s.loops {
		if l.target == from {
			l.target = to
		}
	}
}

// Beat takes a heartbeat. Only a change shows life.
func (s *System) Beat(count float64) {
	if count != s.heartbeat {
		s.heartbeat, s.silence = count, 0
	}
}

// Heartbeat is the count last written.
func (s *System) Heartbeat() float64 { return s.heartbeat }

// Alarm is true from a shed of every loop until the operator re-engages.
func (s *System) Alarm() bool { return s.alarm }

// Remote gives the remote setpoint of the loop behind an MV, as last written.
func (s *System) Remote(variable int) float64 { return s.loopOf(variable).remote }

// SetRemote refreshes a remote setpoint. It has an effect only in RCas.
func (s *System) SetRemote(variable int, value float64) {
	l := s.loopOf(variable)
	l.remote, l.unrefreshed, l.offered = value, 0, true
}

// Stick jams or frees the valve behind an MV.
func (s *System) Stick(variable int, stuck bool) { s.loopOf(variable).stuck = stuck }

func (s *System) loopOf(variable int) *loop {
	for _, l := range s.loops {
		if l.variable == variable {
			return l
		}
	}
	return nil
}
