package fit

import (
	"context"
	"math"
	"time"
)

// A slow plant sampled quickly has poles near 1, and plain lags then tell its fast
// and slow paths apart only by small differences of large weights. Noise gets into
// those, and a controller exploits the quick effects that result. Passing each input
// through a bank of lags describes the same plant with well-scaled weights.
//
// filterBank lists the lags, in periods. Training prunes those that an input does not need.
var filterBank = []float64{1, 3, 9, 27}

// searchFilters gives a first-order net on filtered inputs, or nil if the data is
// too short or too wide for one.
func searchFilters(ctx context.Context, s *sample, options Options) *candidate {
	shape := structure{inputs: len(s.inputs), order: 1, lags: 1, delay: options.Delay, segmentRows: triedSegmentRows[0]}
	plain := newProblem(s, shape)
	shape.inputs *= len(filterBank)
	p := newProblem(s.filtered(filterBank...), shape)
	if shape.inputs > maxTerms || p.check() != nil || ctx.Err() != nil {
		return nil
	}
	net, unfit := searchNARX(ctx, p.fitWithPole(ctx, plain.fitARX(ctx, nil).net().feedback()[0]), options)
	if unfit != nil {
		return nil
	}
	return net
}

// fitWithPole fits a first-order ARX but for its pole. With a bank of filters almost
// any pole would fit, yet the units and the estimator need the plant's dominant one.
func (p *problem) fitWithPole(ctx context.Context, pole float64) *candidate {
	prior := p.prior(1)
	prior.center[1], prior.decay[1] = pole, mostDecay
	return p.judge(p.minimize(ctx, p.point(prior.center), prior, arxSteps, nil))
}

// filtered gives a sample that has each input once per lag, in periods. Each record
// is taken to start at rest.
func (s *sample) filtered(lags ...float64) *sample {
	f := *s
	f.inputs, f.traces = nil, nil
	for _, in := range s.inputs {
		for _, lag := range lags {
			in.filter = time.Duration(lag * float64(s.period))
			f.inputs = append(f.inputs, in)
		}
	}
	for _, original := range s.traces {
		t := *original
		t.u = nil
		for _, input := range original.u {
			for _, lag := range lags {
				t.u = append(t.u, lagged(input, lag))
			}
		}
		f.traces = append(f.traces, &t)
	}
	return &f
}

func lagged(input []float64, lag float64) []float64 {
	share, state := -math.Expm1(-1/lag), input[0]
	output := make([]float64, len(input))
	for row, u := range input {
		state += share * (u - state)
		output[row] = state
	}
	return output
}
