package loop

import (
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ctrld/ctrld/driver"
)

func TestStepDoesNotAllocate(t *testing.T) {
	law := &scriptedSolver{}
	h := newHarness(t, withController(analyzerSpec(), law))
	h.run(10)
	cycle := func() {
		for scan := range 200 {
			law.nan, h.hung = scan/10 == 3, scan/10 == 9
			h.raw[spare], h.frame.Role = float64(scan/10), Role(max(0, scan%50-45)%3)
			h.raw[spareCount] = h.raw[spare]
			_ = h.try(Command{Kind: CommandKind(scan % 11), Mode: Mode(1 + 3*(scan%2)), Value: 61})
		}
	}
	if allocations := testing.AllocsPerRun(5, cycle); allocations != 0 {
		t.Errorf("200 scans with faults and commands allocate %g times", allocations)
	}
}

func TestWritesStayInRangeAndRateWhateverHappens(t *testing.T) {
	rapid.Check(t, func(t2 *rapid.T) {
		law := &scriptedSolver{}
		spec := withController(heaterSpec(), law)
		spec.Tags[heater].Output.MaxRate = 3
		h := newHarness(t, spec)
		wild := rapid.OneOf(rapid.Float64Range(-20, 220), rapid.Float64(), rapid.Just(math.NaN()))
		for range 60 {
			switch rapid.IntRange(0, 7).Draw(t2, "event") {
			case 0:
				h.raw[temperature] = rapid.Float64Range(-50, 250).Draw(t2, "temperature")
			case 1:
				h.faults[rapid.IntRange(0, 2).Draw(t2, "tag")] = driver.BadSample(driver.LinkDown)
			case 2:
				law.nan, law.panics, h.hung = rapid.Bool().Draw(t2, "nan"), rapid.Bool().Draw(t2, "panics"), rapid.Bool().Draw(t2, "hung")
			case 3:
				h.refuse[heater] = true
			case 4:
				clear(h.faults)
				clear(h.refuse)
				law.nan, law.panics, h.hung = false, false, false
			case 5:
				h.frame.Role = Role(rapid.IntRange(0, 2).Draw(t2, "role"))
			default:
				_ = h.try(Command{
					Kind: CommandKind(rapid.IntRange(0, 10).Draw(t2, "kind")), Mode: Mode(rapid.IntRange(0, 5).Draw(t2, "mode")),
					Value: wild.Draw(t2, "value"), Limits: Limits{wild.Draw(t2, "low"), wild.Draw(t2, "high")},
				})
			}
			h.run(rapid.IntRange(1, 8).Draw(t2, "scans"))
			if u := h.raw[heater]; !(u >= 0 && u <= 100) || h.biggestStep > 3+1e-9 {
				t2.Fatalf("heater %g, biggest step %g", u, h.biggestStep)
			}
			if h.frame.Role != AsPrimary && slices.Contains(h.written, true) {
				t2.Fatalf("a standby wrote %v", h.written)
			}
		}
	})
}

func TestNewRefusesASpecThatDoesNotFit(t *testing.T) {
	for want, spoil := range map[string]func(*Spec){
		"no tag":           func(s *Spec) { s.Loops[0].PV = "typo" },
		"no multiple":      func(s *Spec) { s.Loops[0].Period = s.Scan * 3 / 2 },
		"two loops write":  func(s *Spec) { s.Loops = append(s.Loops, s.Loops[0]) },
		"has no range":     func(s *Spec) { s.Loops[0].Output = "spare" },
		"runs in a circle": func(s *Spec) { s.Loops[0].Cascade = "heating" },
		"also an output":   func(s *Spec) { s.Devices[0].Heartbeat = "heater" },
	} {
		spec := withController(heaterSpec(), &scriptedLaw{})
		spoil(&spec)
		if _, err := New(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
