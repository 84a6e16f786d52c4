package qp

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ctrld/ctrld/internal/testenv"
)

// The problems come from Maros and Mészáros's collection and Stéphane Caron's MPC
// benchmark; their optima were found by DAQP and confirmed by CVXOPT.
func TestPublicProblems(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(testenv.Data(t, "qp"), "*.json"))
	if err != nil || len(files) != 25 {
		t.Fatalf("found %d problems, want 25 (%v)", len(files), err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			p, want := readProblem(t, file)
			s, x := NewSolver(p.N, p.Rows), make(vec, p.N)
			if status := s.Solve(p, x); status != Optimal {
				t.Fatal(status)
			}
			miss := math.Abs(objective(p, x)-want) / max(1, math.Abs(want))
			t.Logf("relative error of the cost: %.1e", miss)
			if !(miss <= 1e-6) {
				t.Errorf("cost %g, want %g", objective(p, x), want)
			}
			if err := checkKKT(p, s, x, 1e-6); err != nil {
				t.Error(err)
			}
		})
	}
}

func readProblem(t *testing.T, file string) (p *Problem, optimum float64) {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	var f struct {
		P, G, A   []vec
		Q, H, B   vec
		LB, UB    []*float64
		Objective float64
	}
	if err := json.Unmarshal(text, &f); err != nil {
		t.Fatal(err)
	}
	bounds := func(values []*float64, absent float64) vec {
		v := slices.Repeat(vec{absent}, len(values))
		for i, value := range values {
			if value != nil {
				v[i] = *value
			}
		}
		return v
	}
	return &Problem{
		N: len(f.Q), H: slices.Concat(f.P...), G: f.Q, Lower: bounds(f.LB, -inf), Upper: bounds(f.UB, inf),
		Rows: len(f.G) + len(f.A), A: slices.Concat(slices.Concat(f.G, f.A)...),
		RowLower: slices.Concat(slices.Repeat(vec{-inf}, len(f.G)), f.B), RowUpper: slices.Concat(f.H, f.B),
	}, f.Objective
}
