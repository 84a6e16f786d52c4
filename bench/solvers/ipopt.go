//go:build solverbench

//nolint:revive // cgo needs a name for every parameter of a callback
package main

/*
#cgo LDFLAGS: -lipopt
#include <coin/IpStdCInterface.h>

int ipoptCost(int, double*, int, double*, void*);
int ipoptGradient(int, double*, int, double*, void*);
int ipoptRows(int, double*, int, int, double*, void*);
int ipoptJacobian(int, double*, int, int, int, int*, int*, double*, void*);
int ipoptHessian(int, double*, int, double, int, double*, int, int, int*, int*, double*, void*);
int ipoptGoesOn(int, int, double, double, double, double, double, double, double, double, int, void*);
*/
import "C"

import "unsafe"

//export ipoptCost
func ipoptCost(n C.int, x *C.double, newX C.int, cost *C.double, user unsafe.Pointer) C.int {
	*cost = C.double(current.cost(floats(x, int(n)), nil))
	return 1
}

//export ipoptGradient
func ipoptGradient(n C.int, x *C.double, newX C.int, gradient *C.double, user unsafe.Pointer) C.int {
	current.cost(floats(x, int(n)), floats(gradient, int(n)))
	return 1
}

//export ipoptRows
func ipoptRows(n C.int, point *C.double, newX, m C.int, results *C.double, user unsafe.Pointer) C.int {
	x, values := floats(point, int(n)), floats(results, int(m))
	current.rollOut(x, false)
	for i := range values {
		values[i] = current.value(&current.rows[i], x)
	}
	return 1
}

// A pattern lists the row and column of each entry of a sparse matrix.
type pattern [][2]int

func (p pattern) write(rows, columns *C.int) {
	for k, entry := range p {
		fromC(rows, len(p))[k], fromC(columns, len(p))[k] = C.int(entry[0]), C.int(entry[1])
	}
}

var jacobianPattern, hessianPattern pattern

func findPatterns(p *program) (jacobian, hessian pattern) {
	for i, r := range p.rows {
		jacobian = append(jacobian, [2]int{i, r.other})
		if !r.soft {
			jacobian = append(jacobian, [2]int{i, r.at})
		}
		for j := range r.width {
			jacobian = append(jacobian, [2]int{i, j})
		}
	}
	for i := range p.n {
		for j := range i + 1 {
			if i < p.planSize || i == j {
				hessian = append(hessian, [2]int{i, j})
			}
		}
	}
	return jacobian, hessian
}

//export ipoptJacobian
func ipoptJacobian(n C.int, x *C.double, newX, m, count C.int, rows, columns *C.int, results *C.double, user unsafe.Pointer) C.int {
	if results == nil {
		jacobianPattern.write(rows, columns)
		return 1
	}
	current.rollOut(floats(x, int(n)), true)
	values := floats(results, int(count))[:0]
	for i := range current.rows {
		if r := &current.rows[i]; r.soft {
			values = append(append(values, r.factor), current.slopes(r)...)
		} else {
			values = append(values, r.factor, 1)
		}
	}
	return 1
}

//export ipoptHessian
func ipoptHessian(n C.int, x *C.double, newX C.int, scale C.double, m C.int, duals *C.double, newDuals, count C.int,
	rows, columns *C.int, results *C.double, user unsafe.Pointer,
) C.int {
	if results == nil {
		hessianPattern.write(rows, columns)
	} else {
		current.hessian(floats(x, int(n)), float64(scale), floats(results, int(count)))
	}
	return 1
}

// ipoptGoesOn stops Ipopt as soon as it is feasible at our cost. With Gauss-Newton's
// Hessian its own test is often never met, and that time should not count against it.
//
//export ipoptGoesOn
func ipoptGoesOn(mode, iteration C.int, cost, infeasibility, dual, mu, step, damping, dualShare, share C.double,
	trials C.int, user unsafe.Pointer,
) C.int {
	if mode == 0 && float64(cost) <= current.target*(1+sameCost/10) && infeasibility <= 1e-6 {
		return 0
	}
	return 1
}

// ipopt takes the options mu_strategy and hessian_approximation; "exact" uses our Hessian.
func ipopt(barrier, hessian string) setting {
	return func(p *program) (solveFunc, func()) { return newIpopt(p, barrier, hessian) }
}

func newIpopt(p *program, barrier, hessian string) (solve solveFunc, free func()) {
	current = p
	jacobianPattern, hessianPattern = findPatterns(p)
	var low, high []float64
	for _, r := range p.rows {
		low, high = append(low, r.low), append(high, r.high)
	}
	o := C.CreateIpoptProblem(C.int(p.n), toC(p.lower), toC(p.upper), C.int(len(p.rows)), toC(low), toC(high),
		C.int(len(jacobianPattern)), C.int(len(hessianPattern)), 0,
		C.Eval_F_CB(C.ipoptCost), C.Eval_G_CB(C.ipoptRows), C.Eval_Grad_F_CB(C.ipoptGradient),
		C.Eval_Jac_G_CB(C.ipoptJacobian), C.Eval_H_CB(C.ipoptHessian))
	text := func(s string) *C.char { return (*C.char)(unsafe.Pointer(unsafe.StringData(s + "\x00"))) }
	C.AddIpoptStrOption(o, text("sb"), text("yes"))
	C.AddIpoptIntOption(o, text("print_level"), 0)
	C.AddIpoptIntOption(o, text("max_iter"), 100)
	C.AddIpoptNumOption(o, text("tol"), 1e-5)
	C.AddIpoptStrOption(o, text("mu_strategy"), text(barrier))
	C.AddIpoptStrOption(o, text("hessian_approximation"), text(hessian))
	C.AddIpoptIntOption(o, text("limited_memory_max_history"), 20)
	C.SetIntermediateCallback(o, C.Intermediate_CB(C.ipoptGoesOn))
	solve = func(x []float64) bool {
		return C.IpoptSolve(o, toC(x), nil, nil, nil, nil, nil, nil) != C.Maximum_Iterations_Exceeded
	}
	return solve, func() { C.FreeIpoptProblem(o) }
}
