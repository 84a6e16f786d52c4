package loop

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/loop/pid"
)

// manyLoops gives each PID loop a PV, an output, and further measurements up to tagsEach.
func manyLoops(loops, tagsEach int) Spec {
	const scan = 100 * time.Millisecond
	spec := Spec{Scan: scan, Devices: []DeviceSpec{{Name: "plc"}}}
	for i := range loops * tagsEach {
		spec.Tags = append(spec.Tags, TagSpec{
			Name: fmt.Sprint("tag", i), Device: "plc", Type: driver.Float32, Range: Limits{0, 100}, StaleAfter: time.Second,
		})
	}
	for i := range loops {
		spec.Loops = append(spec.Loops, LoopSpec{
			Name: fmt.Sprint("loop", i), Period: scan, Mode: Auto, Setpoint: new(50.0), Limits: Limits{0, 100},
			PV: spec.Tags[i*tagsEach].Name, Output: spec.Tags[i*tagsEach+1].Name,
			Tuning: pid.Tuning{Gain: 0.5, Integral: time.Second, Derivative: scan, Filter: scan, SetpointWeight: 1},
		})
	}
	return spec
}

// BenchmarkStep reports the time within Step alone, with every loop moving its output in every scan.
func BenchmarkStep(b *testing.B) {
	for _, tagsEach := range []int{2, 10} {
		for _, loops := range []int{100, 1000} {
			b.Run(fmt.Sprintf("loops=%d/tags=%d", loops, loops*tagsEach), func(b *testing.B) { timeSteps(b, loops, tagsEach) })
		}
	}
}

func timeSteps(b *testing.B, loops, tagsEach int) {
	spec := manyLoops(loops, tagsEach)
	engine, err := New(spec)
	if err != nil {
		b.Fatal(err)
	}
	frame := engine.NewFrame()
	for i := range frame.Samples {
		frame.Samples[i] = driver.GoodSample(40)
	}
	var times []time.Duration
	for b.Loop() {
		began := time.Now()
		orders := engine.Step(frame)
		times = append(times, time.Since(began))
		if len(orders.Writes) != loops {
			b.Fatalf("%d of %d loops wrote", len(orders.Writes), loops)
		}
		for _, w := range orders.Writes {
			frame.Receipts[w.Tag] = Receipt{Scan: frame.Scan, Raw: w.Raw, Outcome: driver.OK}
			frame.Samples[w.Tag].Value = w.Raw
			frame.Samples[w.Tag-1].Value += (w.Raw + float64(frame.Scan%7) - frame.Samples[w.Tag-1].Value) / 10
		}
		frame.Scan++
		for i := range frame.Samples {
			frame.Samples[i].At = time.Duration(frame.Scan) * spec.Scan
		}
	}
	// The median leaves out the scans in which the machine ran something else.
	slices.Sort(times)
	median := float64(times[len(times)/2])
	b.ReportMetric(median, "ns/op")
	b.ReportMetric(median/float64(loops), "ns/loop")
}
