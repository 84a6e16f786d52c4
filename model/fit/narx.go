package fit

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	narxSteps = 80
	// Inverse prior variances of a unit's weights, and of its gain in units of reach.
	weightDecay = 10
	gainDecay   = 1
	// firstGain, in units of reach, lets a unit learn without spoiling the ARX.
	firstGain = 0.05
)

// fitNARX adds random units to an ARX and trains the whole. Of the points on the
// way it keeps the one that runs best on the held-out rows.
func (p *problem) fitNARX(ctx context.Context, arx *candidate, random *rand.Rand) *candidate {
	// Feedback multiplies a unit's steady effect by 1 / (1 - Σa), so a gain of reach
	// moves the output by about its spread.
	reach := max(math.Abs(1-floats.Sum(arx.net().feedback())), 1e-4)
	x := slices.Clone(arx.net().theta)
	for range p.hidden {
		x = append(x, random.NormFloat64()/2)
		for range p.width() - 1 {
			x = append(x, random.NormFloat64()/math.Sqrt(float64(2*p.width())))
		}
		x = append(x, firstGain*reach*random.NormFloat64())
	}
	x = append(x, arx.x[arx.parameters():]...)

	best := p.judge(x)
	p.minimize(ctx, x, p.decay(reach), narxSteps, func(x []float64) {
		if !best.stable || p.freeRun(x) < best.freeRun {
			best = better(best, p.judge(x), 0)
		}
	})
	return best
}

// decay gives the inverse prior variance of each parameter.
func (s structure) decay(reach float64) []float64 {
	decay := slices.Repeat([]float64{linearDecay}, s.width())
	for range s.hidden {
		decay = append(decay, slices.Repeat([]float64{weightDecay}, s.width())...)
		decay = append(decay, gainDecay/(reach*reach))
	}
	return decay
}
