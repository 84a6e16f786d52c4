package loop_test

import (
	"fmt"
	"log"
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/loop"
)

// An integrator is the law u ← u + gain (r - y). It starts from the applied value,
// so it has nothing to remember and cannot wind up.
type integrator struct{ gain float64 }

func (*integrator) State() any                          { return &struct{}{} }
func (*integrator) Observe(*loop.Situation) loop.Reason { return loop.None }

func (l *integrator) Move(s *loop.Situation, moves []float64) loop.Reason {
	moves[0] = s.MVs[0].Applied + l.gain*(s.CVs[0].Setpoint-s.CVs[0].Value)
	return loop.None
}

// This hosts an engine with a law of its own, on a flow that is twice its valve's opening.
func ExampleLaw() {
	const flow, valve = 0, 1
	engine, err := loop.New(loop.Spec{
		Scan: time.Second,
		Tags: []loop.TagSpec{
			flow:  {Name: "flow", Range: loop.Limits{High: 200}, StaleAfter: 3 * time.Second},
			valve: {Name: "valve", Range: loop.Limits{High: 100}, StaleAfter: 3 * time.Second},
		},
		Controllers: []loop.ControllerSpec{{
			Name: "feed", Period: time.Second, Mode: loop.Active, ReturnAfter: 1, Law: &integrator{gain: 0.25},
			CVs: []loop.CVSpec{{Tag: "flow", Setpoint: new(120.0)}},
			MVs: []loop.MVSpec{{Tag: "valve", Limits: loop.Limits{High: 100}, MaxMove: 10}},
		}},
	})
	if err != nil {
		log.Fatal(err)
	}
	frame, opening := engine.NewFrame(), 20.0
	for frame.Scan = range int64(6) {
		now := time.Duration(frame.Scan) * time.Second
		frame.Samples[flow], frame.Samples[valve] = driver.GoodSample(2*opening), driver.GoodSample(opening)
		frame.Samples[flow].At, frame.Samples[valve].At = now, now
		for _, w := range engine.Step(frame).Writes {
			opening = w.Raw
			frame.Receipts[w.Tag] = loop.Receipt{Scan: frame.Scan, Raw: w.Raw, Outcome: driver.OK}
		}
		fmt.Println(now, opening)
	}
	// Output:
	// 0s 30
	// 1s 40
	// 2s 50
	// 3s 55
	// 4s 57.5
	// 5s 58.75
}
