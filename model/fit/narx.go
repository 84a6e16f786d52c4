package fit

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// Each restart gets trialSteps, and the best of them finalSteps more.
	restarts   = 3
	trialSteps = 30
	finalSteps = 150
	// Inverse prior variances of a unit's weights, and of its gain in units of reach.
	weightDecay = 10
	gainDecay   = 0.1
	// firstGain, in units of reach, lets a unit learn without spoiling the ARX.
	firstGain = 0.05
)

// fitNARX adds random units to an ARX and trains the whole.
func (p *problem) fitNARX(ctx context.Context, arx *candidate, seed uint64) *candidate {
	// Feedback multiplies a unit's steady effect by 1 / (1 - Σa), so a gain of reach
	// moves the output by about its spread.
	reach := max(math.Abs(1-floats.Sum(arx.net().feedback())), 1e-4)
	var best *candidate
	for restart := range uint64(restarts) {
		units := p.randomUnits(rand.New(rand.NewPCG(seed, restart)), reach)
		x := slices.Insert(slices.Clone(arx.x), arx.parameters(), units...)
		best = better(best, p.train(ctx, x, reach, trialSteps), 0)
	}
	return p.train(ctx, best.x, reach, finalSteps)
}

func (s structure) randomUnits(random *rand.Rand, reach float64) []float64 {
	var theta []float64
	for range s.hidden {
		theta = append(theta, random.NormFloat64()/2)
		for range s.width() - 1 {
			theta = append(theta, random.NormFloat64()/math.Sqrt(float64(2*s.width())))
		}
		theta = append(theta, firstGain*reach*random.NormFloat64())
	}
	return theta
}

// train gives the point on the way down from x that runs best on the held-out rows.
func (p *problem) train(ctx context.Context, x []float64, reach float64, steps int) *candidate {
	best := p.judge(x)
	p.minimize(ctx, x, p.prior(reach), steps, func(x []float64) {
		if !best.stable || p.freeRun(x) < best.freeRun {
			best = better(best, p.judge(x), 0)
		}
	})
	return best
}

func (s structure) prior(reach float64) prior {
	gain := gainDecay / (reach * reach)
	units := slices.Repeat(append(slices.Repeat([]float64{weightDecay}, s.width()), gain), s.hidden)
	return prior{
		decay:     slices.Concat(slices.Repeat([]float64{linearDecay}, s.width()), units),
		stiffness: slices.Concat(slices.Repeat([]float64{gain}, s.width()), units),
	}
}
