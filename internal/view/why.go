package view

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/ctrld/ctrld/loop"
)

var causes = map[loop.Reason]string{
	loop.Starting:         "it is still starting",
	loop.BadInput:         "a measurement is bad",
	loop.BadOutput:        "an output cannot be read back or written",
	loop.SolverLate:       "the solver did not answer in time",
	loop.SolverFailed:     "the solver found no move",
	loop.SolverPanic:      "the solver crashed",
	loop.NotFinite:        "the solver's answer was not a number",
	loop.ModelMismatch:    "the model does not predict the plant",
	loop.TripLimit:        "a CV is outside its trip limits",
	loop.Operator:         "an operator has taken over",
	loop.Shutdown:         "ctrld is stopping",
	loop.NotPermitted:     "the DCS has not given its permit",
	loop.EchoLost:         "the DCS has stopped echoing the heartbeat",
	loop.SecondWriter:     "another ctrld is in charge",
	loop.NotRemote:        "no DCS loop is in remote cascade",
	loop.ReadBackMismatch: "a DCS loop does not follow what is written",
	loop.Interlock:        "an interlock has tripped",
	loop.Finished:         "it has finished",
}

var limitPhrases = map[loop.Limit]string{
	loop.AtLow:          "%s is held by its low limit.",
	loop.AtHigh:         "%s is held by its high limit.",
	loop.AtMaxMove:      "%s moves as fast as it may.",
	loop.Fixed:          "%s is out of service.",
	loop.GaveUpLow:      "The low limit of %s is given up.",
	loop.GaveUpHigh:     "The high limit of %s is given up.",
	loop.GaveUpSetpoint: "The setpoint of %s is given up.",
}

// Why says in plain words why a controller moves as it does, or why it does not.
func Why(spec *loop.ControllerSpec, status *loop.ControllerStatus) string {
	switch {
	case status.Mode == loop.Off:
		return "Switched off."
	case status.State == loop.FallenBack:
		return "Fell back because " + causes[status.Reason] + "."
	case status.Reason != loop.None:
		return "Not in control because " + causes[status.Reason] + "."
	}
	sentences := []string{"In control."}
	if status.Mode == loop.Shadow {
		sentences[0] = "In shadow: nothing is written."
	}
	plan := &status.Plan
	if plan.Plans == 0 {
		return sentences[0]
	}
	sentences = append(sentences, aims(spec, status))
	for i, mv := range plan.MVs {
		if phrase, ok := limitPhrases[mv.Limit]; ok {
			sentences = append(sentences, fmt.Sprintf(phrase, spec.MVs[i].Tag))
		}
	}
	for i, cv := range plan.CVs {
		if phrase, ok := limitPhrases[cv.Limit]; ok {
			sentences = append(sentences, fmt.Sprintf(phrase, spec.CVs[i].Tag))
		}
	}
	return strings.Join(sentences, " ")
}

// nearTarget is the share of a target within which a CV counts as there.
const nearTarget = 0.005

// aims names the CVs that are on their way to a target.
func aims(spec *loop.ControllerSpec, status *loop.ControllerStatus) string {
	var moving []string
	for i, cv := range status.Plan.CVs {
		now := status.CVs[i].Estimate
		if cv.Limit != loop.Fixed && math.Abs(cv.Target-now) > nearTarget*max(math.Abs(now), math.Abs(cv.Target)) {
			moving = append(moving, fmt.Sprintf("%s from %s to %s", spec.CVs[i].Tag, Figure(now), Figure(cv.Target)))
		}
	}
	if len(moving) == 0 {
		return "Every CV is at its target."
	}
	return "Taking " + strings.Join(moving, ", and ") + "."
}

// Figure gives five significant digits, with no exponent for large values.
func Figure(value float64) string {
	if math.Abs(value) >= 1e4 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', 5, 64)
}
