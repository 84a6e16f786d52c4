package model

import (
	"math"

	"github.com/ctrld/ctrld/internal/dense"
)

// A narxRollout carries the derivatives of the scaled output forward in time. Its
// vectors, and the rows of its matrices, have an entry for each tanh unit and a
// last one for the linear path.
type narxRollout struct {
	*narxBlock
	horizon        *Horizon
	moveIn         []int
	y, sensitivity []float64

	biases, gains []float64
	// weights has a row for each past output and then each tap.
	weights []float64
	// From the period steady on, every tap sees the last move, so the drives stay
	// as they are, and merged is weights with the taps summed by planned input.
	steady int
	merged []float64

	drives, activations, slopes []float64
	tapped                      []float64 // the value of each tap
	effects                     []float64 // the output's slope in each row of weights
	// recent holds the derivatives of the last order+1 outputs, newest first.
	recent [][]float64
	// filtered holds each filtered tap's derivatives by its input's moves.
	filtered [][]float64
}

func (b *narxBlock) rollout(h *Horizon, y, sensitivity []float64) rollout {
	width := len(b.neurons)
	floats := func(n int) []float64 { return make([]float64, n) }
	r := &narxRollout{
		narxBlock: b, horizon: h, moveIn: h.moveIn(), y: y, sensitivity: sensitivity,
		biases: floats(width), gains: floats(width),
		weights: floats((b.order + len(b.taps)) * width), merged: floats((b.order + h.Moved) * width),
		drives: floats(width), activations: floats(width), slopes: floats(width),
		tapped: floats(len(b.taps)), effects: floats(b.order + max(len(b.taps), h.Moved)),
	}
	for _, t := range b.taps {
		r.steady = max(r.steady, h.Moves[len(h.Moves)-1]+t.periodsAgo)
		r.filtered = append(r.filtered, floats(len(h.Moves)))
	}
	if b.filters > 0 {
		r.steady = math.MaxInt
	}
	for column := range width {
		r.setColumn(column, &b.neurons[(column+1)%width])
	}
	r.slopes[width-1] = 1
	for range b.order + 1 {
		r.recent = append(r.recent, floats(h.PlanSize()))
	}
	return r
}

func (r *narxRollout) setColumn(column int, n *neuron) {
	width := len(r.neurons)
	r.biases[column], r.gains[column] = n.bias, n.gain
	for i, w := range n.onPast {
		r.weights[i*width+column], r.merged[i*width+column] = w, w
	}
	for i, w := range n.onTaps {
		r.weights[(r.order+i)*width+column] = w
		if input := r.taps[i].input; input < r.horizon.Moved {
			r.merged[(r.order+input)*width+column] += w
		}
	}
}

func (r *narxRollout) run(x []float64, u window, differentiate bool) {
	for _, row := range r.recent {
		clear(row)
	}
	for _, row := range r.filtered {
		clear(row)
	}
	k := 0
	for point, until := range r.horizon.Points {
		for ; k < until; k++ {
			if k <= r.steady {
				r.findDrives(x, u)
				u.skip--
			}
			r.advance(x)
			if differentiate {
				r.differentiate(k)
			}
		}
		r.y[point] = r.output(x)
		if differentiate {
			row := r.sensitivity[point*len(r.recent[0]):][:len(r.recent[0])]
			clear(row)
			dense.Axpy(r.scale, r.recent[0], row)
		}
	}
}

// findDrives advances the filters, and sums what the inputs give to each neuron.
func (r *narxRollout) findDrives(x []float64, u window) {
	r.filter(x, u, false)
	for i := range r.tapped {
		if t := &r.taps[i]; t.state > 0 {
			r.tapped[i] = x[t.state]
		} else {
			r.tapped[i] = u.at(t.input, t.periodsAgo)
		}
	}
	copy(r.drives, r.biases)
	dense.AddRows(r.drives, r.weights[r.order*len(r.drives):], len(r.drives), r.tapped)
}

func (r *narxRollout) advance(x []float64) {
	sums, units := r.activations, len(r.activations)-1
	copy(sums, r.drives)
	dense.AddRows(sums, r.weights, len(sums), x[:r.order])
	dense.Tanh(sums[:units])
	for i := r.order - 1; i > 0; i-- {
		x[i] = x[i-1]
	}
	x[0] = sums[units] + dense.Dot(sums[:units], r.gains)
}

// differentiate applies the chain rule to the period k that advance has just run.
func (r *narxRollout) differentiate(k int) {
	width, moved := len(r.slopes), r.horizon.Moved
	for h, t := range r.activations[:width-1] {
		r.slopes[h] = r.gains[h] * (1 - t*t)
	}
	if k >= r.steady {
		dense.MulVec(r.effects[:r.order+moved], r.merged, width, r.slopes)
	} else {
		dense.MulVec(r.effects[:r.order+len(r.taps)], r.weights, width, r.slopes)
	}
	row := r.recent[r.order]
	clear(row)
	for i := r.order; i > 0; i-- {
		r.recent[i] = r.recent[i-1]
		dense.Axpy(r.effects[i-1], r.recent[i], row)
	}
	r.recent[0] = row
	if k >= r.steady {
		dense.Axpy(1, r.effects[r.order:][:moved], row[len(row)-moved:])
	} else {
		r.addTapEffects(row, k)
	}
}

// addTapEffects credits each tap's effect to the moves that it sees in period k.
func (r *narxRollout) addTapEffects(row []float64, k int) {
	moved := r.horizon.Moved
	for i, effect := range r.effects[r.order:][:len(r.taps)] {
		t := &r.taps[i]
		if t.input >= moved || t.periodsAgo > k {
			continue
		}
		move := r.moveIn[k-t.periodsAgo]
		if t.state == 0 {
			row[move*moved+t.input] += effect
			continue
		}
		byMove := r.filtered[i][:move+1]
		for j := range byMove {
			if byMove[j] *= 1 - t.share; j == move {
				byMove[j] += t.share
			}
			row[j*moved+t.input] += effect * byMove[j]
		}
	}
}
