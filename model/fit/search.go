package fit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	// A larger model must cut the held-out error by this share to be preferred.
	lagsMargin  = 0.02
	unitsMargin = 0.05
	// exact is a scaled error below which the data's rounding decides, not the model.
	exact = 1e-6
	// measurementsPerWeight is the least data that a linear path is fitted to.
	measurementsPerWeight = 3
)

var (
	triedOrders = []int{1, 2, 3}
	triedLags   = []int{1, 2, 3, 5, 10}
	// Long segments pin the steady gains down, but take a drift for a slow pole.
	// Short ones do not, but may spend a pole on giving each an offset of its own.
	triedSegmentRows = []int{2000, 250}
)

// A candidate is a trained net and how it did on the held-out rows.
type candidate struct {
	*problem
	x       []float64
	freeRun float64
	stable  bool
}

func (p *problem) judge(x []float64) *candidate {
	return &candidate{problem: p, x: x, freeRun: p.freeRun(x), stable: p.netAt(x).settles(p.sample)}
}

func (c *candidate) net() net { return c.netAt(c.x) }

// better keeps the holder unless the challenger beats it by the margin. An unstable
// net must have half the error of a stable one, as it does when the plant itself
// integrates or runs away.
func better(holder, challenger *candidate, margin float64) *candidate {
	merit := func(c *candidate) float64 {
		if c.stable {
			return max(c.freeRun, exact)
		}
		return 2 * max(c.freeRun, exact)
	}
	if holder == nil || merit(challenger) < (1-margin)*merit(holder) {
		return challenger
	}
	return holder
}

func search(ctx context.Context, s *sample, options Options) (*candidate, error) {
	best, err := searchARX(ctx, s, options)
	if err != nil {
		return nil, err
	}
	if options.Kind != ARX {
		if best, err = searchNets(ctx, best, options); err != nil {
			return nil, err
		}
	}
	if math.IsInf(best.freeRun*best.freeRun*s.output.scale, 0) {
		return nil, errors.New("every model tried is unstable and runs away on the held-out rows; check the inputs and the delay")
	}
	return best, nil
}

func searchARX(ctx context.Context, s *sample, options Options) (best *candidate, err error) {
	fitted := map[structure]*candidate{}
	var fit func(shape structure) *candidate
	fit = func(shape structure) *candidate {
		if fitted[shape] == nil && shape.order > 0 {
			lower := shape
			lower.order--
			fitted[shape] = newProblem(s, shape).fitARX(ctx, fit(lower))
		}
		return fitted[shape]
	}
	for _, shape := range structures(s, options) {
		if unfit := newProblem(s, shape).check(); unfit != nil {
			if best == nil {
				return nil, unfit
			}
			continue
		}
		best = better(best, fit(shape), lagsMargin)
		if ctx.Err() != nil {
			break
		}
	}
	return best, ctx.Err()
}

// searchNets tries a net on the ARX's lags and, unless those were dictated, one on
// filtered inputs. Of the two it is preferred, since it cannot invent a quick effect.
func searchNets(ctx context.Context, arx *candidate, options Options) (*candidate, error) {
	best, err := searchNARX(ctx, arx, options)
	if err != nil || options.Order > 0 || options.Lags > 0 {
		return best, err
	}
	switch filtered := searchFilters(ctx, arx.sample, options); {
	case filtered == nil:
		return best, nil
	case best == arx:
		return better(arx, filtered, unitsMargin), nil
	default:
		return better(filtered, best, unitsMargin), nil
	}
}

func searchNARX(ctx context.Context, arx *candidate, options Options) (*candidate, error) {
	shape := arx.structure
	shape.hidden = options.Hidden
	p := newProblem(arx.sample, shape)
	if err := p.check(); err != nil {
		return nil, err
	}
	best := p.fitNARX(ctx, arx, options.Seed)
	if options.Kind == Auto {
		return better(arx, best, unitsMargin), nil
	}
	return best, nil
}

// structures lists the linear structures to try, smallest first.
func structures(s *sample, options Options) []structure {
	orders, lags := triedOrders, triedLags
	if options.Order > 0 {
		orders = []int{options.Order}
	}
	if options.Lags > 0 {
		lags = []int{options.Lags}
	}
	var shapes []structure
	for _, order := range orders {
		for _, n := range lags {
			segments := -1
			for _, rows := range triedSegmentRows {
				shape := structure{inputs: len(s.inputs), order: order, lags: n, delay: options.Delay, segmentRows: rows}
				if cut := len(newProblem(s, shape).segments); cut != segments {
					shapes, segments = append(shapes, shape), cut
				}
			}
		}
	}
	slices.SortStableFunc(shapes, func(a, b structure) int { return a.width() - b.width() })
	return shapes
}

func (p *problem) check() error {
	if n := p.parameters(); n > maxParameters {
		return fmt.Errorf("the model would have %d weights, over the limit of %d; use fewer inputs, lags or hidden units", n, maxParameters)
	}
	need := measurementsPerWeight*p.width() + len(p.segments)*p.order
	if p.measurements < need || p.heldOut == 0 {
		return fmt.Errorf("has %d measurements to train on and %d to hold out, but order %d, lags %d and delay %d need %d and 1; log a longer test without gaps, or lower these",
			p.measurements, p.heldOut, p.order, p.lags, p.delay, need)
	}
	return nil
}

// oneStep is the root-mean-square error of predicting each held-out measurement
// from those before it. A measurement shifts the rows since the last one by its
// error, which for an output measured in every row just replaces the prediction.
func (c *candidate) oneStep() float64 {
	n, sum := c.net(), 0.0
	phi := make([]float64, n.width())
	for i, s := range c.segments {
		if s.to != s.split {
			continue
		}
		y := slices.Clone(c.start(c.x, i))
		corrected := len(y)
		for row := s.from; row < len(s.y); row++ {
			n.regressor(phi, y, s.u, row)
			y = append(y, n.predict(phi))
			if !s.measured[row] {
				continue
			}
			err := s.y[row] - y[len(y)-1]
			for ; corrected < len(y); corrected++ {
				y[corrected] += err
			}
			if row >= s.split {
				sum += err * err
			}
		}
	}
	return math.Sqrt(sum / float64(c.heldOut))
}
