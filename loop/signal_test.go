package loop

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ctrld/ctrld/driver"
)

// play runs tags through a script, with a line for each scan of 1 s. A line sets the
// device tags' samples in order, and gives after "→" what the last tag must then show.
//
// A sample is a number, "5?" if uncertain, "5#7" with a time stamp, "down", "unread", or
// "old" for no new reading. A tag shows its value, or "bad"; "uncertain" and a reason if it
// has them; and "@" and the sampling time in seconds if the scan brought a result.
func play(t *testing.T, script string, tags ...TagSpec) {
	t.Helper()
	engine, err := New(Spec{Scan: time.Second, Tags: tags})
	if err != nil {
		t.Fatal(err)
	}
	frame, shown, results := engine.NewFrame(), &engine.tags[len(tags)-1], int64(0)
	for line := range strings.Lines(strings.TrimSpace(script)) {
		given, want, _ := strings.Cut(line, "→")
		for i, word := range strings.Fields(given) {
			if word != "old" {
				frame.Samples[i] = scripted(t, word, time.Duration(frame.Scan)*time.Second)
			}
		}
		engine.Step(frame)
		got := show(shown.Sample)
		if a := shown.analyzer; a != nil && a.Results != results {
			got, results = fmt.Sprintf("%s @%v", got, a.Result.At.Seconds()), results+1
		}
		if got != strings.TrimSpace(want) {
			t.Errorf("scan %d, %s: got %s", frame.Scan, strings.TrimSpace(line), got)
		}
		frame.Scan++
	}
	if testing.AllocsPerRun(10, func() { frame.Scan++; engine.Step(frame) }) > 0 {
		t.Error("a scan allocates")
	}
}

func scripted(t *testing.T, word string, now time.Duration) driver.Sample {
	switch word {
	case "down":
		return driver.BadSample(driver.LinkDown)
	case "unread":
		return driver.Sample{}
	}
	number, stamp, _ := strings.Cut(word, "#")
	number, uncertain := strings.CutSuffix(number, "?")
	value, err := strconv.ParseFloat(number, 64)
	if err != nil {
		t.Fatal(err)
	}
	s := driver.GoodSample(value)
	if s.At = now; uncertain {
		s.Quality, s.Reason = driver.Uncertain, driver.DeviceStatus
	}
	s.Stamp, _ = strconv.ParseInt(stamp, 10, 64)
	return s
}

func show(s driver.Sample) string {
	text := fmt.Sprint(math.Round(10*s.Value) / 10)
	switch s.Quality {
	case driver.Bad:
		text = "bad"
	case driver.Uncertain:
		text += " uncertain"
	}
	if s.Reason != driver.OK {
		text += " " + s.Reason.String()
	}
	return text
}

func plainTag(name string) TagSpec { return TagSpec{Name: name, Device: "plc"} }

func signalTag(signal SignalSpec) TagSpec {
	return TagSpec{Name: "x", Device: "plc", Range: Limits{0, 1000}, Signal: &signal}
}

func transmitter(signal SignalSpec) TagSpec {
	tag := signalTag(signal)
	tag.Scale = driver.Scale{RawLow: 4, RawHigh: 20, High: 1000}
	return tag
}

// By the tables, type K gives 1.203 mV at 30 °C (86 °F) and 20.644 mV at 500 °C.
func TestTemperatureSensors(t *testing.T) {
	couple := signalTag(SignalSpec{Thermocouple: "K", ColdJunctionTag: "terminals"})
	couple.Unit = "K"
	play(t, `
		unread 19.442 → bad no_data
		86 19.442 → 773.2
		32 20.645 → 773.2
		86? 19.442 → 773.2 uncertain device_status
		down 19.442 → bad link_down
		9999 19.442 → bad out_of_range
		86 70 → bad out_of_range
		86 40 → bad out_of_range`, TagSpec{Name: "terminals", Unit: "°F"}, couple)
	play(t, `19.441 → 500`, signalTag(SignalSpec{Thermocouple: "K", ColdJunction: 30}))
	element := signalTag(SignalSpec{RTD: 1000})
	element.Unit = "°F"
	play(t, `
		1385.1 → 212
		0 → bad out_of_range`, element)
}

func TestCurrentLimits(t *testing.T) {
	play(t, `
		0 → bad loop_fault
		12 → 500
		3.9 → -6.3
		3.8 → -12.5 uncertain limited
		3.68 → -20 uncertain loop_fault
		20.5 → 1031.3 uncertain limited
		20.96 → 1060 uncertain loop_fault
		12 → 500
		21 → 500 uncertain loop_fault
		8 → 250
		3.6 → 250 uncertain loop_fault
		old → 250 uncertain loop_fault
		3.6 → bad loop_fault
		22 → bad loop_fault
		12 → 500`, transmitter(SignalSpec{NE43: true, NE43Delay: 2 * time.Second}))

	reversed := transmitter(SignalSpec{NE43: true})
	reversed.Scale.RawLow, reversed.Scale.RawHigh = 20, 4
	play(t, `
		3.8 → 1012.5 uncertain limited
		3.6 → bad loop_fault`, reversed)
}

func TestSquareRootFlowIsCheckedBeforeItsRoot(t *testing.T) {
	play(t, `
		8 → 500
		20 → 1000
		4.64 → 200
		4.15 → 0
		3.9 → 0
		2 → bad out_of_range`, transmitter(SignalSpec{SquareRoot: true, CutOff: 0.1}))
}

func TestStatusAndUncertainty(t *testing.T) {
	play(t, `
		unread 5 → bad no_data
		0 5 → 5
		0 6? → 6 device_status
		2 7 → bad device_status
		down 7 → bad link_down
		0 7 → 7`, plainTag("status"), signalTag(SignalSpec{BadWhen: "status != 0", AcceptUncertain: true}))
}

// The step response is 100·(1 − exp(−t/2 s)), however the readings are spaced.
func TestFilterActsOncePerReading(t *testing.T) {
	play(t, `
		0 → 0
		100 → 39.3
		old → 39.3
		old → 39.3
		100 → 86.5
		down → bad link_down
		20 → 20`, signalTag(SignalSpec{Filter: 2 * time.Second}))
}

func TestSpikeIsHeldUntilConfirmed(t *testing.T) {
	play(t, `
		100 → 100
		110 → 110
		900 → 110 spike
		old → 110 spike
		111 → 111
		200 → 111 spike
		300 → 300
		900 → 300 spike
		0 → bad spike
		301 → 301`, signalTag(SignalSpec{Spike: 10}))
}

func TestRate(t *testing.T) {
	play(t, `
		100 → 100
		105 → 105
		old → 105
		115 → 115
		121 → bad too_fast
		old → bad too_fast
		122 → 122`, signalTag(SignalSpec{MaxSlope: 5}))
	play(t, `
		100 → 100
		900 → 100 spike
		108 → 108`, signalTag(SignalSpec{MaxSlope: 5, Spike: 10}))
}

func TestFreezeOutlastsAGap(t *testing.T) {
	play(t, `
		100 → 100
		100.4 → 100.4
		100.8 → 100.8
		100.9 → 100.9
		100.7 → 100.7
		100.8 → bad frozen
		down → bad link_down
		100.8 → bad frozen
		102 → 102`, signalTag(SignalSpec{FreezeAfter: 3 * time.Second, FreezeBand: 0.5}))
}

func TestVoting(t *testing.T) {
	voters := func(need int, deviation float64) []TagSpec {
		vote := &VoteSpec{Tags: []string{"a", "b", "c"}, Need: need, Deviation: deviation}
		return []TagSpec{plainTag("a"), plainTag("b"), plainTag("c"), {Name: "x", Vote: vote}}
	}
	play(t, `
		10 11 unread → bad no_data
		10 12 11 → 11
		10 90 11 → 11 degraded
		10 down 11 → 10.5 degraded
		10 11? 13 → bad disagreement
		10 50 90 → bad disagreement
		10 down down → bad link_down`, voters(2, 2)...)
	play(t, `
		10 50 90 → 50
		10 down down → 10 degraded
		down down down → bad link_down`, voters(1, 0)...)
	play(t, `10 down 90 → bad disagreement`, voters(1, 2)...)
}

func TestComputedTagsFollowTheirWorstInputInTheSameScan(t *testing.T) {
	play(t, `
		down unread → bad no_data
		1 4 → 25
		1? 5 → 20 uncertain device_status
		1? down → bad link_down
		1 0 → bad not_finite
		2 1 → bad out_of_range`,
		plainTag("h2"), plainTag("c2"), TagSpec{Name: "scaled", Expression: "100 * ratio"}, TagSpec{Name: "ratio", Expression: "h2 / c2"},
		TagSpec{Name: "percent", Expression: "scaled", Range: Limits{0, 100}})
}

func TestWorseningQualityIsAnEventEvenForTheSameReason(t *testing.T) {
	engine, _ := New(Spec{Scan: time.Second, Tags: []TagSpec{transmitter(SignalSpec{NE43: true, NE43Delay: time.Second})}})
	frame, heard := engine.NewFrame(), ""
	for scan, word := range []string{"12", "2", "2", "2", "12"} {
		frame.Scan, frame.Samples[0] = int64(scan), scripted(t, word, time.Duration(scan)*time.Second)
		for _, event := range engine.Step(frame).Events {
			heard += fmt.Sprintln(event.To, event.Why, event.Alarm)
		}
	}
	if want := "uncertain loop_fault true\nbad loop_fault true\ngood ok false\n"; heard != want {
		t.Errorf("heard\n%swant\n%s", heard, want)
	}
}

func TestSignalsThatDoNotFitAreRefused(t *testing.T) {
	for want, change := range map[string]func(tags []TagSpec){
		"in a circle":      func(tags []TagSpec) { tags[spare] = TagSpec{Name: "spare", Expression: "spare + 1"} },
		`no tag "nowhere"`: func(tags []TagSpec) { tags[spare] = TagSpec{Name: "spare", Expression: "nowhere"} },
		"column 4":         func(tags []TagSpec) { tags[spare] = TagSpec{Name: "spare", Expression: "1 +"} },
		"needs 1 of 0":     func(tags []TagSpec) { tags[spare] = TagSpec{Name: "spare", Vote: &VoteSpec{Need: 1}} },
		"no thermocouple":  func(tags []TagSpec) { tags[spare].Signal = &SignalSpec{Thermocouple: "X"} },
		"is computed":      func(tags []TagSpec) { tags[heater].Device, tags[heater].Expression = "", "spare" },
		"or filtered":      func(tags []TagSpec) { tags[heater].Signal = &SignalSpec{Filter: time.Second} },
	} {
		spec := heaterSpec()
		change(spec.Tags)
		if _, err := New(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func BenchmarkTenThousandTags(b *testing.B) {
	for name, signal := range map[string]*SignalSpec{
		"plain":        nil,
		"checked":      {NE43: true, Spike: 50, MaxSlope: 50, Filter: time.Second},
		"thermocouple": {Thermocouple: "K"},
	} {
		b.Run(name, func(b *testing.B) {
			tags := make([]TagSpec, 10_000)
			for i := range tags {
				tags[i] = TagSpec{Name: strconv.Itoa(i), Range: Limits{0, 1000}, Signal: signal}
			}
			engine, _ := New(Spec{Scan: time.Second, Tags: tags})
			frame, sample := engine.NewFrame(), driver.GoodSample(12)
			for b.Loop() {
				frame.Scan++
				sample.At += time.Second
				for i := range frame.Samples {
					frame.Samples[i] = sample
				}
				engine.Step(frame)
			}
		})
	}
}
