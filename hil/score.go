package hil

import (
	"math"
	"time"

	"github.com/ctrld/ctrld/hil/plant"
	"github.com/ctrld/ctrld/loop"
)

// A Result is the outcome of a scenario.
type Result struct {
	Scenario string                `json:"scenario"`
	Passed   bool                  `json:"passed"`
	Runs     map[string]*RunResult `json:"runs"`
	Checks   []Check               `json:"checks,omitempty"`
}

// A RunResult scores one run on the plant's true values, in engineering units and seconds.
type RunResult struct {
	Fallbacks uint64             `json:"fallbacks"`
	Overruns  uint64             `json:"overruns"`
	CV        map[string]CVScore `json:"cv"`
	MV        map[string]MVScore `json:"mv"`
	// Final holds the plant's outputs at the end.
	Final map[string]float64 `json:"final"`
	// Tripped is the safety limit that the plant broke, if any.
	Tripped string `json:"tripped,omitempty"`
}

// A CVScore measures the error e between a CV and its setpoint.
type CVScore struct {
	IAE  float64 `json:"iae"`
	ISE  float64 `json:"ise"`
	ITAE float64 `json:"itae"`
	// RelativeIAE is the IAE over the starting setpoint, in per cent hours.
	RelativeIAE float64 `json:"relative_iae"`
	// APE is the mean of |e| over the setpoint, in per cent.
	APE float64 `json:"ape"`
	// Overshoot is the furthest that the CV passed a new setpoint; or, if the
	// setpoint never changed, the largest |e|.
	Overshoot float64 `json:"overshoot"`
	// Settling is the longest time, from the start or a setpoint change, until |e|
	// stayed within 5 % of its peak since then.
	Settling float64 `json:"settling"`
}

// An MVScore measures an MV's activity.
type MVScore struct {
	// Travel is the sum of the MV's absolute changes.
	Travel float64 `json:"travel"`
}

const settlingBand = 0.05

// A scorer follows the plant's truth through a run.
type scorer struct {
	bench *bench
	cvs   map[string]*cvScorer
	mvs   map[string]*mvScorer
}

type mvScorer struct {
	variable     int
	last, travel float64
}

// newScorer scores every tag that has a setpoint or is written, and whose point
// shows one of the plant's variables.
func newScorer(b *bench) *scorer {
	s := &scorer{bench: b, cvs: map[string]*cvScorer{}, mvs: map[string]*mvScorer{}}
	holders := setpointHolders(&b.spec)
	for i, tag := range b.spec.Tags {
		variable, ok := b.variableOf(i)
		switch {
		case !ok:
		case len(holders[tag.Name]) > 0:
			setpoint := holders[tag.Name][0].Value
			s.cvs[tag.Name] = &cvScorer{variable: variable, setpoint: setpoint, first: setpoint}
		case b.rig.Variables()[variable].Role == plant.Manipulated:
			s.mvs[tag.Name] = &mvScorer{variable: variable}
		}
	}
	return s
}

func (s *scorer) sample(now time.Duration) {
	for _, cv := range s.cvs {
		cv.sample(now, s.bench.rig.Truth(cv.variable))
	}
	for _, mv := range s.mvs {
		value := s.bench.rig.Truth(mv.variable)
		if now > 0 {
			mv.travel += math.Abs(value - mv.last)
		}
		mv.last = value
	}
}

func (s *scorer) retarget(tag string, setpoint float64, now time.Duration) {
	if cv := s.cvs[tag]; cv != nil {
		cv.retarget(setpoint, now)
	}
}

func (s *scorer) result(status *loop.Status) *RunResult {
	rig := s.bench.rig
	r := &RunResult{CV: map[string]CVScore{}, MV: map[string]MVScore{}, Final: map[string]float64{}, Tripped: rig.Tripped()}
	for name, cv := range s.cvs {
		r.CV[name] = cv.result()
	}
	for name, mv := range s.mvs {
		r.MV[name] = MVScore{Travel: mv.travel}
	}
	for i, v := range rig.Variables() {
		if value := rig.Truth(i); v.Role == plant.Output && !math.IsNaN(value) && !math.IsInf(value, 0) {
			r.Final[v.Name] = value
		}
	}
	for _, c := range status.Controllers {
		for _, count := range c.Fallbacks() {
			r.Fallbacks += count
		}
	}
	return r
}

// A cvScorer integrates one CV's error by the trapezoidal rule.
type cvScorer struct {
	variable        int
	setpoint, first float64
	score           CVScore
	now             time.Duration
	value           float64
	// direction is the sign of the last setpoint change, made at changedAt; peak is
	// the largest |e| since then.
	direction, peak float64
	changedAt       time.Duration
	relative        float64
}

func (c *cvScorer) sample(now time.Duration, value float64) {
	before, after := math.Abs(c.value-c.setpoint), math.Abs(value-c.setpoint)
	half := (now - c.now).Seconds() / 2
	c.score.IAE += half * (before + after)
	c.score.ISE += half * (before*before + after*after)
	c.score.ITAE += half * (c.now.Seconds()*before + now.Seconds()*after)
	if c.setpoint != 0 {
		c.relative += half * (before + after) / math.Abs(c.setpoint)
	}
	c.now, c.value, c.peak = now, value, max(c.peak, after)
	c.score.Overshoot = max(c.score.Overshoot, c.direction*(value-c.setpoint))
	if after > settlingBand*c.peak {
		c.score.Settling = max(c.score.Settling, (now - c.changedAt).Seconds())
	}
}

func (c *cvScorer) retarget(setpoint float64, now time.Duration) {
	if setpoint != c.setpoint {
		c.direction, c.changedAt = math.Copysign(1, setpoint-c.setpoint), now
		c.setpoint, c.peak = setpoint, math.Abs(c.value-setpoint)
	}
}

func (c *cvScorer) result() CVScore {
	score := c.score
	if c.direction == 0 {
		score.Overshoot = c.peak
	}
	if c.now > 0 {
		score.APE = 100 * c.relative / c.now.Seconds()
	}
	if c.first != 0 {
		score.RelativeIAE = 100 * score.IAE / math.Abs(c.first) / time.Hour.Seconds()
	}
	return score
}
