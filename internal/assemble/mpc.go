package assemble

import (
	"fmt"

	"github.com/ctrld/ctrld/config"
	"github.com/ctrld/ctrld/estimator"
	"github.com/ctrld/ctrld/loop"
	"github.com/ctrld/ctrld/loop/predictive"
	"github.com/ctrld/ctrld/mpc"
)

// newMPCLaw makes the law of a predictive controller.
func newMPCLaw(cfg *config.Config, c *config.Controller) (loop.Law, error) {
	spec := predictive.Spec{
		Model: c.MPC.Model, Period: c.Period, DVs: c.DVs,
		Tuning: mpc.Tuning{Horizon: c.MPC.Horizon, Moves: c.MPC.Moves, Iterations: c.MPC.Iterations},
	}
	for _, cv := range c.CVs {
		tag := cfg.Tag(cv.Name)
		sensor := estimator.Sensor{Span: tag.Range.High - tag.Range.Low}
		if tag.Analyzer != nil {
			sensor.Cycle, sensor.Delay = tag.Analyzer.Cycle, tag.Analyzer.Delay
		}
		spec.CVs = append(spec.CVs, cv.Name)
		spec.Sensors = append(spec.Sensors, sensor)
		spec.Tuning.CVs = append(spec.Tuning.CVs, mpc.CVTuning{Span: sensor.Span, Weight: cv.Weight, Response: cv.Response})
	}
	for _, mv := range c.MVs {
		span := cfg.Tag(mv.Name).Range
		spec.MVs = append(spec.MVs, mv.Name)
		spec.Tuning.MVs = append(spec.Tuning.MVs, mpc.MVTuning{Span: span.High - span.Low, MoveWeight: mv.MoveWeight})
	}
	law, err := predictive.New(spec)
	if err != nil {
		return nil, fmt.Errorf("mpc: %w", err)
	}
	return law, nil
}
