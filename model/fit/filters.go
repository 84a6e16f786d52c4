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
// filterBanks lists the banks tried, in periods.
var filterBanks = [][]float64{{1, 4}, {1, 4, 36}, {3, 12, 100}}

// searchFilters gives the best first-order net on filtered inputs, or nil if the
// data is too short for one.
func searchFilters(ctx context.Context, s *sample, options Options) (best *candidate) {
	for _, bank := range filterBanks {
		filtered := s.filtered(bank...)
		p := newProblem(filtered, structure{
			inputs: len(filtered.inputs), order: 1, lags: 1, delay: options.Delay, segmentRows: triedSegmentRows[0],
		})
		if p.check() != nil || ctx.Err() != nil {
			continue
		}
		if net, unfit := searchNARX(ctx, p.fitARX(ctx, nil), options); unfit == nil {
			best = better(best, net, lagsMargin)
		}
	}
	return best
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
