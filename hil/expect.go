package hil

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/ctrld/ctrld/hil/plant"
	"github.com/ctrld/ctrld/internal/strictyaml"
)

// A Check is the verdict on one expectation.
type Check struct {
	Expectation string  `json:"expectation"`
	Value       float64 `json:"value"`
	Passed      bool    `json:"passed"`
}

// An expectation bounds a score, summed over some variables, and perhaps as a
// share of another run's.
type expectation struct {
	Run        string    `yaml:"run"`
	Score      scoreName `yaml:"score"`
	Of         []string  `yaml:"of"`
	RelativeTo string    `yaml:"relative_to"`
	AtMost     *float64  `yaml:"at_most"`
	AtLeast    *float64  `yaml:"at_least"`
}

type scoreName string

// Choices lists the scores.
func (scoreName) Choices() []string {
	return []string{"iae", "ise", "itae", "relative_iae", "ape", "overshoot", "settling", "travel", "final", "fallbacks"}
}

func (n scoreName) of(r *RunResult, name string) float64 {
	cv := r.CV[name]
	return map[scoreName]float64{
		"iae": cv.IAE, "ise": cv.ISE, "itae": cv.ITAE, "relative_iae": cv.RelativeIAE, "ape": cv.APE,
		"overshoot": cv.Overshoot, "settling": cv.Settling, "travel": r.MV[name].Travel, "final": r.Final[name],
	}[n]
}

func (e *expectation) sum(r *RunResult) float64 {
	if e.Score == "fallbacks" {
		return float64(r.Fallbacks)
	}
	total := 0.0
	for _, name := range e.Of {
		total += e.Score.of(r, name)
	}
	return total
}

func (e *expectation) String() string {
	text := e.Run + " " + string(e.Score)
	if len(e.Of) > 0 {
		text += " of " + strings.Join(e.Of, " + ")
	}
	if e.RelativeTo != "" {
		text += " relative to " + e.RelativeTo
	}
	if e.AtLeast != nil {
		text += fmt.Sprintf(" ≥ %g", *e.AtLeast)
	}
	if e.AtMost != nil {
		text += fmt.Sprintf(" ≤ %g", *e.AtMost)
	}
	return text
}

// checkExpectations reports the expectations that could not be judged on this run.
func (b *bench) checkExpectations(list strictyaml.Field) {
	for i, e := range b.scenario.file.Expect {
		field := list.Key(strconv.Itoa(i))
		find(field.Key("run"), "run", e.Run, b.scenario.Runs())
		if e.RelativeTo != "" {
			find(field.Key("relative_to"), "run", e.RelativeTo, b.scenario.Runs())
		}
		switch {
		case e.Score == "":
			field.Fail("the expectation has no score; add one of %s", strings.Join(e.Score.Choices(), ", "))
		case e.AtMost == nil && e.AtLeast == nil:
			field.Fail("the expectation has no bound; add at_most or at_least")
		case (e.Score == "fallbacks") != (len(e.Of) == 0):
			field.Fail("every score but fallbacks needs a list of variables, such as `of: [temperature]`")
		case e.Run == b.name || e.RelativeTo == b.name:
			for _, name := range e.Of {
				find(field.Key("of"), string(e.Score)+" score for", name, b.scored(e.Score))
			}
		}
	}
}

// scored names the variables that have a score.
func (b *bench) scored(score scoreName) (names []string) {
	switch score {
	case "travel":
		return sortedKeys(b.scorer.mvs)
	case "final":
		for _, v := range b.rig.Variables() {
			if v.Role == plant.Output {
				names = append(names, v.Name)
			}
		}
		return names
	default:
		return sortedKeys(b.scorer.cvs)
	}
}

// judge passes a scenario whose expectations hold and whose plant never tripped.
func (s *Scenario) judge(result *Result) {
	for _, name := range s.Runs() {
		if trip := result.Runs[name].Tripped; trip != "" {
			result.Checks = append(result.Checks, Check{Expectation: name + " does not trip the plant: " + trip})
		}
	}
	for _, e := range s.file.Expect {
		value, base := e.sum(result.Runs[e.Run]), 1.0
		if e.RelativeTo != "" {
			base = e.sum(result.Runs[e.RelativeTo])
		}
		check := Check{Expectation: e.String(), Value: value}
		check.Passed = (e.AtMost == nil || value <= *e.AtMost*base) && (e.AtLeast == nil || value >= *e.AtLeast*base)
		if base != 0 {
			check.Value /= base
		}
		result.Checks = append(result.Checks, check)
	}
	result.Passed = true
	for _, check := range result.Checks {
		result.Passed = result.Passed && check.Passed
	}
}
