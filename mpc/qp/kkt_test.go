package qp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// checkKKT tests the conditions that are necessary and sufficient for a convex optimum.
func checkKKT(p *Problem, s *Solver, x []float64, tolerance float64) error {
	multipliers := slices.Concat(s.BoundMultipliers(), s.RowMultipliers())
	gradient, size := slices.Clone(p.G), 1.0
	add := func(j int, term float64) {
		gradient[j] += term
		size = max(size, math.Abs(term))
	}
	for k, multiplier := range multipliers {
		row := make([]float64, p.N)
		if k < p.N {
			row[k] = 1
		} else {
			row = p.row(k)
		}
		value, terms := 0.0, 1.0
		for j, a := range row {
			value += a * x[j]
			terms += math.Abs(a * x[j])
			add(j, multiplier*a)
			if k < p.N {
				add(j, p.H[j*p.N+k]*x[k])
			}
		}
		low, high := p.limits(k)
		margin := tolerance * terms
		if !(value >= low-margin && value <= high+margin) {
			return fmt.Errorf("constraint %d: %g is outside [%g, %g]", k, value, low, high)
		}
		if multiplier > tolerance && value < high-margin || multiplier < -tolerance && value > low+margin {
			return fmt.Errorf("constraint %d: multiplier %g at %g in [%g, %g]", k, multiplier, value, low, high)
		}
	}
	for j, g := range gradient {
		if !(math.Abs(g) <= tolerance*size) {
			return fmt.Errorf("variable %d: the Lagrangian's slope is %g", j, g)
		}
	}
	return nil
}

// randomProblem is feasible and bounded. Many of its constraints pass through one
// point, and among them are equalities, fixed variables, and zero and repeated rows.
func randomProblem(r *rand.Rand, n, rows, rank int) *Problem {
	p := &Problem{N: n, Rows: rows, H: make([]float64, n*n), G: normals(r, n, 10), A: normals(r, rows*n, 1)}
	for range rank {
		v := normals(r, n, 1)
		for i := range p.H {
			p.H[i] += v[i/n] * v[i%n]
		}
	}
	around := func(value float64) (low, high float64) {
		return value - float64(r.IntN(4))*r.Float64(), value + float64(r.IntN(4))*r.Float64()
	}
	point := normals(r, n, 1)
	for _, v := range point {
		low, high := around(v)
		p.Lower, p.Upper = append(p.Lower, low), append(p.Upper, high)
	}
	for i := range rows {
		row := p.row(n + i)
		switch r.IntN(8) {
		case 0:
			clear(row)
		case 1:
			copy(row, p.row(n+r.IntN(i+1)))
		case 2:
			clear(row)
			row[r.IntN(n)]++
			row[r.IntN(n)]--
		}
		value := 0.0
		for j, a := range row {
			value += a * point[j]
		}
		low, high := around(value)
		if r.IntN(2) == 0 {
			low = math.Inf(-1)
		}
		p.RowLower, p.RowUpper = append(p.RowLower, low), append(p.RowUpper, high)
	}
	return p
}

func normals(r *rand.Rand, n int, sigma float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = sigma * r.NormFloat64()
	}
	return v
}

// forRandomProblems covers every rank of H, from a linear program to a definite one.
func forRandomProblems(t *testing.T, check func(r *rand.Rand, p *Problem, s *Solver, x []float64) error) {
	t.Helper()
	trials := 4000
	if testing.Short() {
		trials = 300
	}
	s := NewSolver(12, 42)
	for seed := range trials {
		r := rand.New(rand.NewPCG(uint64(seed), 1))
		n := 1 + r.IntN(12)
		if err := check(r, randomProblem(r, n, r.IntN(40), r.IntN(2*n+1)), s, make([]float64, n)); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

func TestOptimaMeetTheKKTConditions(t *testing.T) {
	forRandomProblems(t, func(_ *rand.Rand, p *Problem, s *Solver, x []float64) error {
		if status := s.Solve(p, x); status != Optimal {
			return fmt.Errorf("status %v", status)
		}
		return checkKKT(p, s, x, 1e-7)
	})
}

// The solver's last problem is first an unrelated one, and then a neighbour.
func TestSolveNextMeetsTheKKTConditionsAfterAnyProblem(t *testing.T) {
	forRandomProblems(t, func(r *rand.Rand, p *Problem, s *Solver, x []float64) error {
		for range 2 {
			if status := s.SolveNext(p, x); status != Optimal {
				return fmt.Errorf("status %v", status)
			}
			if err := checkKKT(p, s, x, 1e-7); err != nil {
				return err
			}
			p.G[r.IntN(p.N)] *= 1.1
		}
		return nil
	})
}

func TestUnitsDoNotChangeTheOptimum(t *testing.T) {
	forRandomProblems(t, func(r *rand.Rand, p *Problem, s *Solver, x []float64) error {
		s.Solve(p, x)
		want := objective(p, x)
		costUnit := math.Pow(10, 12*r.Float64()-6)
		for j := range p.N {
			unit := math.Pow(10, 6*r.Float64()-3)
			p.G[j], p.Lower[j], p.Upper[j] = p.G[j]*unit*costUnit, p.Lower[j]/unit, p.Upper[j]/unit
			for i := range p.N {
				p.H[i*p.N+j] *= unit * costUnit
				p.H[j*p.N+i] *= unit
			}
			for i := range p.Rows {
				p.A[i*p.N+j] *= unit
			}
		}
		status := s.Solve(p, x)
		if got := objective(p, x) / costUnit; status != Optimal || math.Abs(got-want) > 1e-6*max(1, math.Abs(want)) {
			return fmt.Errorf("%v with cost %g, want %g", status, got, want)
		}
		return nil
	})
}

func TestContradictionsAreInfeasible(t *testing.T) {
	forRandomProblems(t, func(r *rand.Rand, p *Problem, s *Solver, x []float64) error {
		// The new row asks for more than the sum of all rows can give.
		sum, most := make([]float64, p.N), 0.0
		for i := range p.Rows {
			weight := r.Float64()
			most += weight * p.RowUpper[i]
			for j, a := range p.row(p.N + i) {
				sum[j] += weight * a
			}
		}
		p.Rows, p.A = p.Rows+1, append(p.A, sum...)
		p.RowLower, p.RowUpper = append(p.RowLower, most+1e-3), append(p.RowUpper, math.Inf(1))
		if status := s.Solve(p, x); status != Infeasible {
			return fmt.Errorf("status %v", status)
		}
		return nil
	})
}

func TestResultDependsOnTheProblemAlone(t *testing.T) {
	forRandomProblems(t, func(r *rand.Rand, p *Problem, used *Solver, x []float64) error {
		used.Solve(p, x)
		p.G = normals(r, p.N, 10)
		fresh, want := NewSolver(p.N, p.Rows), normals(r, p.N, 1)
		if used.Resolve(p, x) != fresh.Solve(p, want) || !slices.Equal(x, want) ||
			!slices.Equal(used.RowMultipliers(), fresh.RowMultipliers()) {
			return fmt.Errorf("a used solver gives %v and a fresh one %v", x, want)
		}
		return nil
	})
}

func objective(p *Problem, x []float64) float64 {
	sum := 0.0
	for i, v := range x {
		sum += p.G[i] * v
		for j, w := range x {
			sum += v * p.H[i*p.N+j] * w / 2
		}
	}
	return sum
}
