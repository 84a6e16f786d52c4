package loop

import (
	"errors"
	"time"
)

// A Command is an operator's change to a loop or a controller.
type Command struct {
	Kind CommandKind
	// Index is the loop or the controller, and Item the controller's CV, MV or DV.
	Index, Item int
	Mode        Mode
	Value       float64
	Limits      Limits
	SampledAt   time.Duration
}

// A CommandKind says what a command changes.
type CommandKind uint8

// The kinds of command, each with the field that it uses. Their numbers are
// stored in recordings: append, never reorder.
const (
	SetLoopMode       CommandKind = iota // Mode
	SetLoopSetpoint                      // Value
	SetLoopOutput                        // Value
	SetLoopGain                          // Value
	SetLoopIntegral                      // Value, in seconds
	SetLoopDerivative                    // Value, in seconds
	SetControllerMode                    // Mode
	SetCVSetpoint                        // Value
	SetCVLimits                          // Limits
	SetMVLimits                          // Limits
	ResetOutput                          // none; Index is the tag whose interlock or mismatch is reset
	SwitchCV                             // Value: 0 is off
	SwitchMV                             // likewise
	SwitchDV                             // likewise
	StartProfile                         // Value: 0 does nothing
	EnterLab                             // Value and SampledAt; Index is the tag
	RetractLab                           // SampledAt; Index is the tag
)

// longestTuning bounds integral and derivative times.
const longestTuning = 1000 * time.Hour

// Refusals are made once, because the scan does not allocate.
var (
	errNoSuchTarget = errors.New("there is no such loop, controller or variable")
	errLoopMode     = errors.New("a loop's mode is manual or auto")
	errControlMode  = errors.New("a controller's mode is off, shadow or active")
	errOutside      = errors.New("the value is outside the configured limits")
	errCrossed      = errors.New("the low limit is not below the high limit")
	errNotManual    = errors.New("the output can be set only in manual")
	errNoReadBack   = errors.New("the output cannot be read back or written at present")
	errCascaded     = errors.New("the setpoint comes from a master loop; put that loop in manual first")
	errZone         = errors.New("the CV is kept in a zone and has no setpoint")
	errBound        = errors.New("it is bound to a tag; change it there")
	errNoOutput     = errors.New("the tag is no output; name the one that the interlock guards")
	errStillTripped = errors.New("the interlock's cause is still present, or cannot be read")
	errWithheld     = errors.New("the output is not ctrld's to move at present")
	errNoProfile    = errors.New("no CV of the controller has a profile")
	errLabAge       = errors.New("the sample must be from the last 7 days, and not from the future")
	errNoEstimator  = errors.New("no MPC or soft sensor estimates the tag")
	errLabTooOld    = errors.New("the sample is older than the controller remembers; raise the CV's history")
	errLabBacklog   = errors.New("too many results wait for the next control period; try again after it")
	errTuning       = errors.New("the gain must keep its sign, and times must be between 0 and 1000h")
)

// obey carries out a command, or says why not.
func (e *Engine) obey(c Command) error {
	switch {
	case e.tick.Role != AsPrimary:
		return errStandby
	case e.isBound(c):
		return errBound
	}
	return e.carryOut(c)
}

func (e *Engine) carryOut(c Command) error {
	switch {
	case c.Kind == ResetOutput:
		return e.resetInterlock(c.Index)
	case !finite(c.Value):
		return errOutside
	case c.Kind == EnterLab || c.Kind == RetractLab:
		return e.enterLab(c)
	case c.Kind < SetControllerMode && within(c.Index, len(e.loops)):
		return e.loops[c.Index].obey(c)
	case c.Kind >= SetControllerMode && within(c.Index, len(e.controllers)):
		return e.controllers[c.Index].obey(c, &e.orders)
	}
	return errNoSuchTarget
}

func within(index, length int) bool { return index >= 0 && index < length }

func (l *pidLoop) obey(c Command) error {
	switch c.Kind {
	case SetLoopMode:
		return l.setMode(c.Mode)
	case SetLoopSetpoint:
		return l.setSetpoint(c.Value)
	case SetLoopOutput:
		return l.setOutput(c.Value)
	default:
		return l.retune(c)
	}
}

func (l *pidLoop) setMode(mode Mode) error {
	if mode != Manual && mode != Auto {
		return errLoopMode
	}
	if mode == Manual && l.Mode == Auto && l.output != nil {
		l.Handled = true
		l.command(l.commanded())
	}
	l.Mode = mode
	return nil
}

func (l *pidLoop) setSetpoint(value float64) error {
	switch {
	case l.master != nil && l.master.Mode == Auto:
		return errCascaded
	case !l.pv.spec.Range.contains(value):
		return errOutside
	case l.backs != nil && l.backs.controller.Mode == Active:
		return l.backs.setSetpoint(value)
	}
	l.Setpoint, l.HasSetpoint = value, true
	return nil
}

func (l *pidLoop) setOutput(value float64) error {
	switch {
	case l.Mode != Manual:
		return errNotManual
	case !l.spec.Limits.contains(value):
		return errOutside
	case l.output != nil && !l.output.Usable:
		return errNoReadBack
	case l.output != nil && l.output.withheld() != None:
		return errWithheld
	}
	l.Handled = true
	l.command(value)
	return nil
}

func (l *pidLoop) retune(c Command) error {
	tuning := l.PID.Tuning
	span := time.Duration(c.Value * float64(time.Second))
	switch {
	case c.Kind == SetLoopGain && c.Value*tuning.Gain > 0:
		tuning.Gain = c.Value
	case c.Kind == SetLoopGain, c.Value < 0, c.Value > longestTuning.Seconds():
		return errTuning
	case c.Kind == SetLoopIntegral:
		tuning.Integral = span
	default:
		tuning.Derivative, tuning.Filter = span, span/8
	}
	l.PID.Retune(tuning, l.resetFeedback())
	return nil
}

func (c *controller) obey(command Command, orders *Orders) error {
	switch kind, item := command.Kind, command.Item; {
	case kind == SetControllerMode:
		return c.setMode(command.Mode, orders)
	case kind == SetCVSetpoint && within(item, len(c.cvs)):
		return c.cvs[item].setSetpoint(command.Value)
	case kind == SetCVLimits && within(item, len(c.cvs)):
		return narrow(&c.cvs[item].Limits, command.Limits, c.cvs[item].tag.spec.Range)
	case kind == SetMVLimits && within(item, len(c.mvs)):
		return narrow(&c.mvs[item].Limits, command.Limits, c.mvs[item].spec.Limits)
	case kind == SwitchCV && within(item, len(c.cvs)):
		c.cvs[item].Off = command.Value == 0
	case kind == SwitchMV && within(item, len(c.mvs)):
		c.mvs[item].Off = command.Value == 0
	case kind == SwitchDV && within(item, len(c.dvs)):
		c.dvs[item].Off = command.Value == 0
	case kind == StartProfile && command.Value != 0:
		return c.startProfiles()
	case kind != StartProfile:
		return errNoSuchTarget
	}
	return nil
}

// setMode also cuts short the wait after a fallback: the operator has decided.
func (c *controller) setMode(mode Mode, orders *Orders) error {
	if mode != Off && mode != Shadow && mode != Active {
		return errControlMode
	}
	switch {
	case mode != Active:
		c.Abandoned, c.Duty = c.Abandoned || mode == Off, duty{}
		c.enter(Idle, Operator, orders)
	case c.State == FallenBack:
		c.Healthy = c.wait()
	}
	c.Mode = mode
	c.rewindIfOff()
	return nil
}

// narrow sets an operator's limits, which must lie within the engineer's.
func narrow(limits *Limits, wanted, outer Limits) error {
	switch {
	case !finite(wanted.Low) || !finite(wanted.High) || wanted.Low >= wanted.High:
		return errCrossed
	case !outer.contains(wanted.Low) || !outer.contains(wanted.High):
		return errOutside
	}
	*limits = wanted
	return nil
}
