package loop

import "time"

// oldestLab bounds the age of a laboratory sample.
const oldestLab = 7 * 24 * time.Hour

// A labResult is a laboratory result that was entered, or taken back, in this scan.
type labResult struct {
	tag       *tag
	Value     float64
	SampledAt time.Duration
	Retracted bool
}

// enterLab hands a result to whatever estimates its tag.
func (e *Engine) enterLab(c Command) error {
	if !within(c.Index, len(e.tags)) {
		return errNoSuchTarget
	}
	t, age := &e.tags[c.Index], e.tick.Now-c.SampledAt
	result := labResult{tag: t, Value: c.Value, SampledAt: c.SampledAt, Retracted: c.Kind == RetractLab}
	switch {
	case age < 0 || age > oldestLab:
		return errLabAge
	case !result.Retracted && !t.spec.Range.contains(c.Value):
		return errOutside
	case !t.takesLabs:
		return errNoEstimator
	}
	for i := range e.controllers {
		for j := range e.controllers[i].cvs {
			v := &e.controllers[i].cvs[j]
			law, assesses := v.controller.spec.Law.(Assessor)
			switch {
			case v.tag != t:
			case v.Count == resultsPerPeriod:
				return errLabBacklog
			case assesses && age > law.Reach(j):
				return errLabTooOld
			}
		}
	}
	e.labs = append(e.labs, result)
	for i := range e.controllers {
		for j := range e.controllers[i].cvs {
			if v := &e.controllers[i].cvs[j]; v.tag == t {
				v.receive(Measurement{Value: c.Value, SampledAt: c.SampledAt, Laboratory: true, Retracted: result.Retracted})
			}
		}
	}
	return nil
}
