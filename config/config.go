// Package config turns a YAML file into validated plain values. It reports every
// error at once, each with its file, line, value and remedy.
package config

import (
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/model"
)

// A Config is a whole configuration. After loading, defaults are filled in, paths
// are resolved and every name refers to something. Lists keep the file's order.
type Config struct {
	Version     int           `yaml:"version"`
	Scan        time.Duration `yaml:"scan"`      // default 1s
	Listen      string        `yaml:"listen"`    // default 127.0.0.1:9630
	StateDir    string        `yaml:"state_dir"` // default "state"
	Devices     []Device      `yaml:"devices"`
	Tags        []Tag         `yaml:"tags"`
	Loops       []Loop        `yaml:"loops"`
	Controllers []Controller  `yaml:"controllers"`
}

// An Interval is written [low, high].
type Interval struct{ Low, High float64 }

// A Device has exactly one of Modbus and OPCUA, the URL to dial.
type Device struct {
	Name     string        `yaml:",name"`
	Modbus   string        `yaml:"modbus"`
	Unit     uint8         `yaml:"unit"` // default 1
	OPCUA    string        `yaml:"opcua"`
	Security string        `yaml:"security"`
	Timeout  time.Duration `yaml:"timeout"` // per request; default 1s
	// Heartbeat names a tag of this device that counts the scans whose writes succeeded.
	Heartbeat string `yaml:"heartbeat"`
}

// A Tag is one named value in a device.
type Tag struct {
	Name    string       `yaml:",name"`
	Device  string       `yaml:"device"`
	Address string       `yaml:"address"`
	Type    driver.Type  `yaml:"type"`  // Modbus only; default bool for bits, uint16 for registers
	Order   driver.Order `yaml:"order"` // Modbus only
	// Raw is the device's span that maps onto Range. It may run downwards.
	Raw *Interval `yaml:"raw"`
	// Range is the engineering span. Outputs, CVs and DVs must have one.
	Range *Interval `yaml:"range"`
	Unit  string    `yaml:"unit"`
	// StaleAfter defaults to three scans and two of the device's time-outs.
	StaleAfter time.Duration `yaml:"stale_after"`
	// Safe is where an output goes once it has been held for SafeAfter.
	Safe      *float64      `yaml:"safe"`
	SafeAfter time.Duration `yaml:"safe_after"` // default 5s
	// MaxRate bounds an output's change per second, whoever moves it; 0 is no bound.
	MaxRate  float64   `yaml:"max_rate"`
	Analyzer *Analyzer `yaml:"analyzer"`
}

// An Analyzer marks a tag that holds the last result of a slow, late measurement.
type Analyzer struct {
	// Cycle is the time between results. It is required.
	Cycle time.Duration `yaml:"cycle"`
	// Delay runs from the taking of a sample to the arrival of its result.
	Delay time.Duration `yaml:"delay"`
	// Counter names a tag that changes with each result. Without one, a result is
	// recognised by a change of value.
	Counter string `yaml:"counter"`
}

// A Loop is a PID loop. It has exactly one of Output and Cascade.
type Loop struct {
	Name   string        `yaml:",name"`
	Period time.Duration `yaml:"period"` // default: the scan
	Mode   string        `yaml:"mode"`   // manual or auto; default auto
	PV     string        `yaml:"pv"`
	Output string        `yaml:"output"` // a tag
	// Cascade names the loop whose setpoint this loop moves.
	Cascade string `yaml:"cascade"`
	// Setpoint, when left out, starts at the first good PV.
	Setpoint *float64 `yaml:"setpoint"`
	// SetpointRate ramps setpoint changes, in PV units per second; 0 steps them.
	SetpointRate float64 `yaml:"setpoint_rate"`
	// Limits bound the output. They default to the output's range, or for a
	// cascade to the range of the inner loop's PV.
	Limits *Interval `yaml:"limits"`
	// MaxMove bounds the output's change in one period; 0 is no bound.
	MaxMove     float64      `yaml:"max_move"`
	PID         PID          `yaml:"pid"`
	Feedforward *Feedforward `yaml:"feedforward"`
}

// PID is a tuning in the standard form, in engineering units.
type PID struct {
	// Gain is positive when raising the output raises the PV. It is required.
	Gain       float64       `yaml:"gain"`
	Integral   time.Duration `yaml:"integral"` // 0 is none
	Derivative time.Duration `yaml:"derivative"`
	// Filter is the derivative's filter time; default Derivative / 8.
	Filter time.Duration `yaml:"filter"`
	// SetpointWeight scales the setpoint in the proportional term; default 1.
	SetpointWeight float64 `yaml:"setpoint_weight"`
}

// Feedforward adds Gain (Lead s + 1) / (Lag s + 1) times a tag to a loop's output.
type Feedforward struct {
	Tag  string        `yaml:"tag"`
	Gain float64       `yaml:"gain"`
	Lead time.Duration `yaml:"lead"`
	Lag  time.Duration `yaml:"lag"`
}

// A Controller is an advanced controller, with exactly one of MPC and GMV.
type Controller struct {
	Name   string        `yaml:",name"`
	Period time.Duration `yaml:"period"` // default: the model's period, else the scan
	Mode   string        `yaml:"mode"`   // off, shadow or active; default shadow
	// ReturnAfter is the number of healthy periods in a row that end a fallback; default 5.
	ReturnAfter int  `yaml:"return_after"`
	MPC         *MPC `yaml:"mpc"`
	GMV         *GMV `yaml:"gmv"`
	CVs         []CV `yaml:"cv"`
	MVs         []MV `yaml:"mv"`
	// DVs names the model's inputs that are not MVs, in the model's order. It is
	// derived, not written.
	DVs []string `yaml:"-"`
}

// A CV is a controlled variable, named after its tag.
type CV struct {
	Name     string    `yaml:",name"`
	Setpoint *float64  `yaml:"setpoint"`
	Limits   *Interval `yaml:"limits"` // soft
	// Trip sends the controller to its fallback when the CV leaves it.
	Trip *Interval `yaml:"trip"`
	// Weight multiplies the squared error, as a share of the tag's range; default 1.
	Weight float64 `yaml:"weight"`
	// Response is the time constant of the reference trajectory; 0 aims straight at the setpoint.
	Response time.Duration `yaml:"response"`
}

// An MV is a manipulated variable, named after its tag.
type MV struct {
	Name    string    `yaml:",name"`
	Limits  *Interval `yaml:"limits"`   // hard; default: the tag's range
	MaxMove float64   `yaml:"max_move"` // per period; 0 is no bound
	// MoveWeight multiplies the squared move, as a share of the tag's range; default 0.1.
	MoveWeight float64 `yaml:"move_weight"`
}

// MPC tunes a predictive controller.
type MPC struct {
	Horizon int `yaml:"horizon"` // periods predicted; default 30
	Moves   int `yaml:"moves"`   // moves planned; default min(5, Horizon)
	// Iterations is the solver's budget for a nonlinear model; default 10.
	Iterations int `yaml:"iterations"`
	// Model is written as a file name, or in place as transfer functions.
	Model *model.Model `yaml:"model"`
}

// GMV tunes a generalized minimum variance controller of one CV and one MV, for
// the plant A y(t) = B u(t-Delay) + C e(t). Polynomials are in the backward shift
// operator, lowest power first.
type GMV struct {
	// Model is written as the file name of an ARX model, or in place as a, b, c and delay.
	Model CARMA `yaml:"model"`
	// P, Q and R weigh the output, the move and the setpoint. P and R default to [1].
	// Q is in CV units per MV unit and takes the sign of the plant's gain by itself.
	// Each may be written as one number.
	P []float64 `yaml:"p"`
	Q []float64 `yaml:"q"`
	R []float64 `yaml:"r"`
	// Integral applies the model to increments, which removes offset; default true.
	Integral bool      `yaml:"integral"`
	SelfTune *SelfTune `yaml:"self_tune"`
}

// CARMA is a linear model at the controller's period. A and C start with 1.
type CARMA struct {
	A     []float64 `yaml:"a"`
	B     []float64 `yaml:"b"`
	C     []float64 `yaml:"c"`     // default [1]
	Delay int       `yaml:"delay"` // periods, at least 1; default 1
}

// SelfTune lets a GMV controller learn its model as it runs.
type SelfTune struct {
	// Forgetting discounts old data in each period, in (0.9, 1]; default 0.99.
	Forgetting float64 `yaml:"forgetting"`
	// DeadZone is the prediction error, in CV units, below which nothing is learnt.
	DeadZone float64 `yaml:"dead_zone"`
}
