package loop

import (
	"testing"
	"time"
)

func analyzerTag(name string, spec AnalyzerSpec) TagSpec {
	spec.Cycle, spec.Delay = 2*time.Second, time.Minute
	return TagSpec{Name: name, Device: "plc", Range: Limits{0, 100}, Analyzer: &spec}
}

func TestAResultIsMarkedByChangeAndGoesStale(t *testing.T) {
	play(t, `
		5 → 5 @-60
		5 → 5
		6 → 6 @-58
		6 → 6
		down → bad link_down
		6 → 6
		6 → 6
		6 → 6
		6 → bad stale
		7 → 7 @-51`, analyzerTag("x", AnalyzerSpec{}))
}

func TestAResultIsMarkedByItsTimeStamp(t *testing.T) {
	play(t, `
		5#1 → 5 @-60
		5#2 → 5 @-59
		5#2 → 5
		5#2 → 5
		5#2 → bad stale`, analyzerTag("x", AnalyzerSpec{Stamp: true, StaleAfter: 2 * time.Second}))
}

func TestAResultIsMarkedByACounterOrAFlag(t *testing.T) {
	play(t, `
		9 5 → 5 @-60
		9 6 → 5
		0 6 → 6 @-58
		1 6 → 6
		1 7 → 7 @-56
		2 7 → 7
		2 7 → 7 @-54
		down 7 → bad link_down`, plainTag("n"), analyzerTag("x", AnalyzerSpec{Counter: "n"}))
	play(t, `
		1 5 → 5 @-60
		0 6 → 5
		1 6 → 6 @-58
		1 6 → 6
		0 6 → 6
		1 6 → 6
		0 6 → 6 @-54`, plainTag("ready"), analyzerTag("x", AnalyzerSpec{Ready: "ready"}))
}

func TestAnAgeDatesAResultOrRefusesIt(t *testing.T) {
	lab := analyzerTag("x", AnalyzerSpec{Age: "age", StaleAfter: time.Hour})
	play(t, `
		100 5 → 5 @-100
		101 6 → 5
		30 6 → 6 @-28
		200 7 → 6
		201 7 → 6 stale
		-9 8 → 6 stale
		-8 8 → 6 stale
		2 9 → 6 stale
		3 9 → 9 @5`, plainTag("age"), lab)
	play(t, `1e300 5 → bad stale`, plainTag("age"), lab)
	play(t, `
		3660 5 → 5 @-3660
		3661 5 → bad stale`, plainTag("age"), lab)
}

func TestResultsAreIgnoredInACalibrationAndOneAfter(t *testing.T) {
	spec := AnalyzerSpec{Counter: "n", IgnoreWhen: "calibrating", StaleAfter: 6 * time.Second}
	play(t, `
		0 1 5 → 5 @-60
		1 1 5 → 5 suspended
		1 2 999 → 5 suspended
		0 2 999 → 5 suspended
		0 3 50 → 5 suspended
		0 3 50 → 5 suspended
		0 4 6 → 6 @-54
		0 5 999 → bad out_of_range
		0 6 7 → 7 @-52
		down 6 7 → bad link_down`, plainTag("calibrating"), plainTag("n"), analyzerTag("x", spec))
	play(t, `
		1 1 50 → bad suspended
		0 2 40 → bad suspended
		0 3 6 → 6 @-58`, plainTag("calibrating"), plainTag("n"), analyzerTag("x", spec))
}

func TestAJumpWaitsForTheNextResult(t *testing.T) {
	play(t, `
		5 → 5 @-60
		50 → 5 spike
		50 → 5 spike
		6 → 6 @-57
		50 → 6 spike
		51 → 51 @-55`, analyzerTag("x", AnalyzerSpec{MaxStep: 10}))
}

func TestAnExpressionOfAnalyzersHasTheirResults(t *testing.T) {
	a, b := analyzerTag("a", AnalyzerSpec{Counter: "n"}), analyzerTag("b", AnalyzerSpec{Counter: "n"})
	play(t, `
		1 6 2 → 3 @-60
		1 6 2 → 3
		2 8 4 → 2 @-58
		3 12 4 → 2
		3 12 4 → 3 @-56
		3 down 4 → bad link_down
		3 12 4 → 3`, plainTag("n"), a, b, TagSpec{Name: "x", Expression: "a / b"})
	// With a continuous input it is a continuous signal, as an interlock needs.
	play(t, `
		1 6 2 → 3
		1 6 3 → 2`, plainTag("n"), a, plainTag("b"), TagSpec{Name: "x", Expression: "a / b"})
}
