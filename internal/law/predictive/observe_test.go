package predictive_test

import (
	"math"
	"testing"

	"github.com/ctrld/ctrld/internal/law/predictive"
	"github.com/ctrld/ctrld/loop"
)

var _ loop.Assessor = (*predictive.Law)(nil)

func TestACVThatIsOffOrBadStopsNothing(t *testing.T) {
	r := heaterRig(t, heaterSpec(), 1, new(0.0))
	expect := func(off, good bool, want loop.Reason) {
		t.Helper()
		r.CVs[0].Off, r.CVs[0].Good, r.Measurements = off, good, nil
		if got := r.law.Observe(&r.Situation); got != want {
			t.Errorf("off %v, good %v: got %v, want %v", off, good, got, want)
		}
	}
	expect(true, false, loop.None)
	expect(false, true, loop.Starting)
	for k := range 300 {
		r.Now, r.Periods = r.Now+period, 1
		r.Measurements = []loop.Measurement{{Value: 50 + 30*math.Sin(float64(k)/2), SampledAt: r.Now}}
		r.law.Observe(&r.Situation)
	}
	expect(false, true, loop.ModelMismatch)
	expect(true, true, loop.None)
	expect(false, false, loop.None)
}
