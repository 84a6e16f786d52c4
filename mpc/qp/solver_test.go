package qp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

type vec = []float64

var inf, nan = math.Inf(1), math.NaN()

func TestClosedForms(t *testing.T) {
	identity := vec{1, 0, 0, 1}
	for name, c := range map[string]struct {
		p              Problem
		x, multipliers vec
	}{
		"no variables":  {Problem{}, nil, nil},
		"unconstrained": {Problem{N: 2, H: vec{2, 1, 1, 2}, G: vec{-4, -5}}, vec{1, 2}, vec{0, 0}},
		"box": {
			Problem{N: 2, H: identity, G: vec{-3, 5}, Lower: vec{-1, -1}, Upper: vec{1, inf}},
			vec{1, -1}, vec{2, -4},
		},
		"projection on a line": {
			Problem{N: 2, H: identity, G: vec{0, 0}, Rows: 1, A: vec{3, 4}, RowLower: vec{25}, RowUpper: vec{25}},
			vec{3, 4}, vec{0, 0, -1},
		},
		"zero row missed by rounding": {
			Problem{N: 1, H: vec{1}, G: vec{-1}, Rows: 1, A: vec{0}, RowUpper: vec{-1e-17}},
			vec{1}, vec{0, 0},
		},
		"slack with an exact linear penalty": {
			Problem{N: 2, H: vec{1, 0, 0, 0}, G: vec{-5, 1e6}, Lower: vec{2, 0}, Rows: 1, A: vec{1, -1}, RowUpper: vec{1}},
			vec{2, 1}, vec{3 - 1e6, 0, 1e6},
		},
		"curvatures 18 decades apart": {
			Problem{N: 2, H: vec{1e-9, 0, 0, 1e9}, G: vec{-1e-9, -2e9}}, vec{1, 2}, vec{0, 0},
		},
	} {
		s, x := NewSolver(2, 1), make(vec, c.p.N)
		status := s.Solve(&c.p, x)
		multipliers := slices.Concat(s.BoundMultipliers(), s.RowMultipliers())
		if status != Optimal || !floats.EqualApprox(x, c.x, 1e-9) || !floats.EqualApprox(multipliers, c.multipliers, 1e-9) {
			t.Errorf("%s: %v at %v with multipliers %v, want %v and %v", name, status, x, multipliers, c.x, c.multipliers)
		}
	}
}

// Beale's linear program makes the textbook simplex method cycle.
func TestBealesProblemDoesNotCycle(t *testing.T) {
	p := Problem{
		N: 4, H: make(vec, 16), G: vec{-0.75, 150, -0.02, 6}, Lower: make(vec, 4),
		Rows: 3, A: vec{0.25, -60, -0.04, 9, 0.5, -90, -0.02, 3, 0, 0, 1, 0}, RowUpper: vec{0, 0, 1},
	}
	x := make(vec, 4)
	if status := NewSolver(4, 3).Solve(&p, x); status != Optimal || !floats.EqualApprox(x, vec{0.04, 0, 1, 0}, 1e-9) {
		t.Errorf("%v at %v", status, x)
	}
}

func TestBadProblemsGetTheirStatus(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(p *Problem)
		want  Status
	}{
		"NaN in H":        {func(p *Problem) { p.H[2] = nan }, NotFinite},
		"infinite G":      {func(p *Problem) { p.G[1] = inf }, NotFinite},
		"NaN in A":        {func(p *Problem) { p.A[1] = nan }, NotFinite},
		"NaN bound":       {func(p *Problem) { p.Upper = vec{1, nan} }, NotFinite},
		"NaN row limit":   {func(p *Problem) { p.RowLower = vec{nan} }, NotFinite},
		"overflow":        {func(p *Problem) { p.H, p.G = vec{1e-300, 0, 0, 1e-300}, vec{1e300, 1} }, NotFinite},
		"saddle":          {func(p *Problem) { p.H = vec{1, 2, 2, 1} }, NotConvex},
		"concave":         {func(p *Problem) { p.H = vec{-1, 0, 0, -1} }, NotConvex},
		"unbounded":       {func(p *Problem) { p.H[3] = 0 }, IterationLimit},
		"crossed bounds":  {func(p *Problem) { p.Lower, p.Upper = vec{1, 1}, vec{2, 0} }, Infeasible},
		"row against box": {func(p *Problem) { p.Lower = vec{1, 1} }, Infeasible},
		"zero row":        {func(p *Problem) { p.A, p.RowUpper = vec{0, 0}, vec{-1} }, Infeasible},
		"short slice":     {func(p *Problem) { p.Lower = vec{0} }, BadSize},
		"too many rows":   {func(p *Problem) { p.Rows, p.A, p.RowUpper = 2, make(vec, 4), nil }, BadSize},
	} {
		good := func() *Problem {
			return &Problem{N: 2, H: vec{1, 0, 0, 1}, G: vec{1, 1}, Rows: 1, A: vec{1, 1}, RowUpper: vec{1}}
		}
		s, p, x := NewSolver(2, 1), good(), make(vec, 2)
		c.spoil(p)
		if first, again := s.Solve(p, x), s.Resolve(p, x); first != c.want || again != c.want {
			t.Errorf("%s: %v and then %v, want %v", name, first, again, c.want)
		}
		if status := s.Solve(good(), x); status != Optimal || !slices.Equal(x, vec{-1, -1}) {
			t.Errorf("after %s: a good problem gives %v at %v", name, status, x)
		}
	}
}

func TestSolvingDoesNotAllocate(t *testing.T) {
	for _, rank := range []int{5, 30} {
		p := randomProblem(rand.New(rand.NewPCG(1, 1)), 19, 68, rank)
		s, x := NewSolver(19, 68), make(vec, 19)
		if n := testing.AllocsPerRun(5, func() { s.Solve(p, x); s.Resolve(p, x) }); n != 0 {
			t.Errorf("rank %d: %v allocations", rank, n)
		}
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, size := range [][2]int{{19, 68}, {19, 428}, {83, 312}} {
		n, rows := size[0], size[1]
		b.Run(fmt.Sprintf("%dx%d", n, rows), func(b *testing.B) {
			p := randomProblem(rand.New(rand.NewPCG(1, 1)), n, rows, 2*n)
			s, x := NewSolver(n, rows), make(vec, n)
			for b.Loop() {
				if status := s.Solve(p, x); status != Optimal {
					b.Fatal(status)
				}
			}
		})
	}
}
