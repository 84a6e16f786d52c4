package mpc

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/ctrld/ctrld/model"
)

var unlimited = math.Inf(1)

// compileTable makes a model with the given gains, whose paths shape completes.
func compileTable(tb testing.TB, gains [][]float64, shape func(cv int, path *model.Transfer)) *model.Dynamics {
	tb.Helper()
	m := &model.Model{}
	var inputs, outputs []string
	for i := range gains[0] {
		inputs = append(inputs, fmt.Sprint("u", i))
		m.Inputs = append(m.Inputs, model.Variable{Name: inputs[i]})
	}
	for o, row := range gains {
		outputs = append(outputs, fmt.Sprint("y", o))
		out := model.Output{Variable: model.Variable{Name: outputs[o]}}
		for i, gain := range row {
			out.Transfer = append(out.Transfer, model.Transfer{Input: inputs[i], Gain: gain})
			shape(o, &out.Transfer[i])
		}
		m.Outputs = append(m.Outputs, out)
	}
	d, err := model.Compile(m, time.Second, inputs, outputs)
	if err != nil {
		tb.Fatal(err)
	}
	return d
}

func instant(int, *model.Transfer) {}

// atRest poses a problem with no aims, and MVs at 0 within ±1.
func atRest(tb testing.TB, d *model.Dynamics, tuning Tuning) (*Solver, *Problem) {
	tb.Helper()
	s, err := NewSolver(d, tuning)
	if err != nil {
		tb.Fatal(err)
	}
	p := s.NewProblem()
	d.Settle(p.State, make([]float64, d.Inputs()))
	for i := range p.CVs {
		p.CVs[i] = CV{Value: d.Output(p.State, i), Low: -unlimited, High: unlimited}
	}
	for i := range p.MVs {
		p.MVs[i] = MV{Low: -1, High: 1, MaxMove: unlimited}
	}
	return s, p
}

func checkOutcomes(t *testing.T, got []Outcome, want ...Outcome) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b Outcome) bool { return a.Limit == b.Limit && math.Abs(a.Target-b.Target) < 1e-4 }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRanksBeatAnyWeight(t *testing.T) {
	d := compileTable(t, [][]float64{{1, 1}, {1, 1}, {1, -1}, {0, 1}}, instant)
	tuning := tuningFor(d, 5, 2)
	tuning.CVs[0].Rank, tuning.CVs[1].Rank, tuning.CVs[2].Rank = 1, 2, 3
	tuning.CVs[0].Weight, tuning.CVs[1].Weight = 1e-3, 1e3
	s, p := atRest(t, d, tuning)
	p.CVs[0].High, p.CVs[1].Low = 0.5, 1.5
	p.CVs[2].Setpoint, p.CVs[2].HasSetpoint = 0.3, true
	p.CVs[3].Setpoint, p.CVs[3].HasSetpoint = 0.9, true
	got := s.Solve(p)
	checkOutcomes(t, got.CVs, Outcome{0.5, AtHigh}, Outcome{0.5, GaveUpLow}, Outcome{0.3, Free}, Outcome{0.1, GaveUpSetpoint})
	checkOutcomes(t, got.MVs, Outcome{0.4, Free}, Outcome{0.1, Free})

	p.CVs[0].Off = true
	checkOutcomes(t, s.Solve(p).CVs, Outcome{1.7, Fixed}, Outcome{1.7, AtLow}, Outcome{0.3, Free}, Outcome{0.7, GaveUpSetpoint})
}

func TestAnIntegratorIsBalancedBeforeAnyGain(t *testing.T) {
	d := compileTable(t, [][]float64{{0.02, -0.01}}, func(_ int, path *model.Transfer) { path.Integrating = true })
	tuning := tuningFor(d, 20, 2)
	tuning.MVs[0].Cost = -1
	s, p := atRest(t, d, tuning)
	for i, k := range s.SteadyPoints() {
		p.SteadyDisturbance[i] = 0.004 * float64(k)
	}
	got := s.Solve(p)
	checkOutcomes(t, []Outcome{{Target: got.MVs[0].Target}, got.MVs[1]}, Outcome{Target: 0.3}, Outcome{1, AtHigh})
}

// simplexMinimum gives the least of prices·u for u within ±1 and rows·u ≤ bounds.
func simplexMinimum(t *testing.T, prices []float64, rows [][]float64, bounds []float64) float64 {
	t.Helper()
	n, m := len(prices), len(rows)+len(prices)
	a, b := mat.NewDense(m, n+m, nil), slices.Concat(bounds, slices.Repeat([]float64{2}, n))
	c, shift := slices.Concat(prices, floats(m)), 0.0
	for j, price := range prices { // in terms of u + 1 ≥ 0
		shift += price
		a.Set(len(rows)+j, j, 1)
		for i, row := range rows {
			a.Set(i, j, row[j])
			b[i] += row[j]
		}
	}
	for i := range m {
		a.Set(i, n+i, 1)
	}
	least, _, err := lp.Simplex(c, a, b, 1e-11, nil)
	if err != nil {
		t.Fatal(err)
	}
	return least - shift
}

// With one high limit to a rank, each stage is a linear program.
func TestTargetsMatchASequenceOfSimplexSolves(t *testing.T) {
	random, givenUp := rand.New(rand.NewPCG(11, 12)), 0
	for trial := range 200 {
		gains, prices := make([][]float64, 1+random.IntN(7)), floats(1+random.IntN(6))
		for i := range gains {
			for range prices {
				gains[i] = append(gains[i], random.NormFloat64())
			}
		}
		d := compileTable(t, gains, instant)
		tuning := tuningFor(d, 3, 1)
		for i := range gains {
			tuning.CVs[i].Rank = i + 1
		}
		for j := range prices {
			prices[j] = random.NormFloat64()
			tuning.MVs[j].Cost = prices[j]
		}
		s, p := atRest(t, d, tuning)
		var bounds []float64
		for i := range gains {
			p.CVs[i].High = random.NormFloat64()
			bounds = append(bounds, max(p.CVs[i].High, simplexMinimum(t, gains[i], gains[:i], bounds)+1e-8))
		}
		got, cost := s.Solve(p), 0.0
		for i, o := range got.CVs {
			if o.Limit == GaveUpHigh {
				givenUp++
			}
			if math.Abs(max(o.Target, p.CVs[i].High)-bounds[i]) > 1e-3 {
				t.Fatalf("trial %d: rank %d ends at %v, and the simplex at %v", trial, i+1, o, bounds[i])
			}
		}
		for j, o := range got.MVs {
			cost += prices[j] * o.Target
		}
		if want := simplexMinimum(t, prices, gains, bounds); math.Abs(cost-want) > 1e-3 {
			t.Fatalf("trial %d: the targets cost %v, and the simplex's %v", trial, cost, want)
		}
	}
	if givenUp < 100 {
		t.Errorf("only %d limits were given up", givenUp)
	}
}

// The least u0 + u1 with u0 (u1 + 0.5) ≥ 1 is at no corner: u0 = 1, u1 = 0.5.
func TestANonlinearTargetIsFoundBetweenCorners(t *testing.T) {
	m, err := model.Load("testdata/product.yaml")
	if err != nil {
		t.Fatal(err)
	}
	d, err := model.Compile(m, time.Second, []string{"a", "b"}, []string{"y"})
	if err != nil {
		t.Fatal(err)
	}
	tuning := tuningFor(d, 10, 2)
	tuning.MVs[0].Cost, tuning.MVs[1].Cost = 1, 1
	s, p := atRest(t, d, tuning)
	p.CVs[0].Low = 1
	p.MVs[0], p.MVs[1] = MV{Applied: 1.8, High: 2, MaxMove: 1}, MV{Applied: 0.9, High: 2, MaxMove: 1}
	got := s.Solve(p)
	checkOutcomes(t, got.CVs, Outcome{1, AtLow})
	checkOutcomes(t, got.MVs, Outcome{1, Free}, Outcome{0.5, Free})
}
