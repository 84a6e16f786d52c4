package dcs

import (
	"math"
	"time"

	"github.com/ctrld/ctrld/hil/plant"
)

// A Mode says who sets a loop. Its number is what the mode points hold.
type Mode uint8

// The modes.
const (
	Man  Mode = iota // the operator sets the output
	Auto             // the operator sets the setpoint
	RCas             // ctrld sets the setpoint
)

const (
	// flowLag is the time constant from valve to flow, and the integral time.
	flowLag = 5 * time.Second
	// fullStroke is the time that the default rate limit takes for the whole span.
	fullStroke = 20 * time.Second
	// initTolerance is the share of span within which a remote setpoint may start.
	initTolerance = 0.005
)

// A loop holds one flow. Its output runs from 0 to 100 % over the MV's range.
type loop struct {
	plant.Variable
	variable int

	mode, target         Mode
	initRequest, initAck bool
	// offered is true once the remote setpoint has been written since the request.
	offered     bool
	unrefreshed time.Duration

	remote, local, setpoint   float64
	setpointLow, setpointHigh float64
	rate                      float64 // of the setpoint, per second

	manual, output, reset float64 // in per cent
	outputLow, outputHigh float64

	stuck bool
	flow  float64
}

func newLoop(variable int, v plant.Variable, flow float64) *loop {
	l := &loop{
		Variable: v, variable: variable, mode: Auto, target: Auto,
		remote: flow, local: flow, setpoint: flow, flow: flow,
		setpointLow: v.Low, setpointHigh: v.High, rate: (v.High - v.Low) / fullStroke.Seconds(), outputHigh: 100,
	}
	l.output = l.percent(flow)
	l.manual, l.reset = l.output, l.output
	return l
}

func (l *loop) percent(flow float64) float64 { return 100 * (flow - l.Low) / (l.High - l.Low) }

// selectMode enters RCas only through the initialisation handshake.
func (l *loop) selectMode(permit bool, shedAfter time.Duration) {
	if l.mode == RCas && l.unrefreshed >= shedAfter && l.target == RCas {
		l.target = Auto
	}
	wanted := l.target == RCas && permit
	matched := math.Abs(l.remote-l.setpoint) <= initTolerance*(l.High-l.Low)
	switch {
	case l.target == Man:
		l.mode = Man
	case !wanted:
		l.mode = Auto
	case l.mode == RCas:
	case !l.initRequest:
		l.mode, l.initAck, l.offered = Auto, false, false
	case l.initAck && l.offered && matched:
		l.mode = RCas
	}
	l.initRequest = wanted && l.mode != RCas
}

// regulate is a PI law of gain 1 whose integral time cancels the flow's lag. What
// the mode does not use tracks what it does, so no change of mode bumps.
func (l *loop) regulate(dt time.Duration) {
	if l.mode == Man {
		l.setpoint, l.output, l.reset = l.flow, l.manual, l.percent(l.flow)
	} else {
		step := l.rate * dt.Seconds()
		l.setpoint = clamp(clamp(l.demand(), l.setpointLow, l.setpointHigh), l.setpoint-step, l.setpoint+step)
		l.output = clamp(l.reset+l.percent(l.setpoint)-l.percent(l.flow), l.outputLow, l.outputHigh)
		l.manual = l.output
	}
	if l.mode != Auto {
		l.local = l.setpoint
	}
	share := -math.Expm1(-dt.Seconds() / flowLag.Seconds())
	l.reset += share * (l.output - l.reset)
	if !l.stuck {
		l.flow = clamp(l.flow+share*(l.output-l.percent(l.flow))*(l.High-l.Low)/100, l.Low, l.High)
	}
}

func (l *loop) demand() float64 {
	if l.mode == RCas {
		return l.remote
	}
	return l.local
}

// highLimited is true when a higher setpoint would give no more flow.
func (l *loop) highLimited() bool { return l.setpoint >= l.setpointHigh || l.output >= l.outputHigh }

func (l *loop) lowLimited() bool { return l.setpoint <= l.setpointLow || l.output <= l.outputLow }

func clamp(x, low, high float64) float64 { return min(max(x, low), high) }
