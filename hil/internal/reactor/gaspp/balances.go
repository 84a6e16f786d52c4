package gaspp

import "math"

// The states. Gases are in mol per m³ of gas, and sites and moments in mol per m³ of solid.
const (
	xCa = iota // potential sites
	xC3
	xC2
	xCH
	xP0 // vacant sites; in the reduced model, P0 + Y0
	xY0 // live moments, which the reduced model does not integrate
	xY1
	xY2
	xX0 // dead moments
	xX1
	xX2
	xT
	xTin   // of the cycle gas
	xW     // the polymer's mass fraction of ethylene
	xShown // production as the heat balance shows it, t/h

	stateCount
)

type state = [stateCount]float64

const (
	gasConstant = 8.314
	referenceT  = 342.0

	massC3, massC2, massH2, massN2 = 0.04208, 0.02805, 0.002016, 0.028 // kg/mol
	heatC3, heatC2                 = 104000.0, 101000.0                // J/mol

	area            = math.Pi * 2.25 * 2.25  // m²
	solid           = area * 12 * (1 - 0.75) // m³
	gasVolume       = 500.0                  // m³
	density         = 900.0                  // kg/m³
	heatCapacity    = solid*density*2200 + 1e8
	gasHeat         = 3500.0 // J/(kg K), with the condensate that evaporates
	wallTransfer    = 100.0  // W/(m³ K)
	nitrogen        = 150.0  // mol/m³
	compressibility = 0.72
	sitesPerKg      = 0.020 // mol
	poisoning       = 0.1   // m³/(mol s)
	startShare      = 1.0 / 80

	coolerLag, balanceLag = 60.0, 120.0 // s
)

// A grade is one product's rate constants at 342 K, in m³, mol and s, and its recipe.
type grade struct {
	ka, kp, kpc, kH, kfm, kd     float64
	hydrogenRatio, ethyleneRatio float64
}

var grades = [...]grade{
	{0.005, 1.60, 6, 0.02, 1.0e-4, 1.0e-4, 0.015, 0},
	{0.005, 1.75, 6, 0.02, 1.0e-4, 1.3e-4, 0.035, 0},
	{0.004, 1.55, 6, 0.02, 1.2e-4, 1.2e-4, 0.020, 0.012},
}

// frequencies are per site and second.
type frequencies struct {
	activation, addC3, addC2, growth, start, toMonomer, toHydrogen, death float64
}

func (r *reactor) grade() *grade { return &grades[int(math.Round(r.input[product]))-1] }

func (r *reactor) frequencies(x []float64) frequencies {
	// The activation energies are 30, 50 and 60 kJ/mol: powers of one factor.
	e := math.Exp(10000 / gasConstant * (1/referenceT - 1/x[xT]))
	e30, k := e*e*e, r.grade()
	e50, e60 := e30*e*e, e30*e30
	f := frequencies{
		activation: k.ka * e50, addC3: k.kp * e50 * x[xC3], addC2: k.kpc * e50 * x[xC2],
		toHydrogen: k.kH * e60 * x[xCH], death: k.kd*e30 + poisoning*r.input[poison],
	}
	f.growth = f.addC3 + f.addC2
	f.start, f.toMonomer = startShare*f.growth, k.kfm/k.kp*e*f.growth
	return f
}

func (f *frequencies) ending() float64 { return f.toMonomer + f.toHydrogen + f.death }

// polymer is what a mole of chains makes, in kg/s.
func (f *frequencies) polymer() float64 { return massC3*f.addC3 + massC2*f.addC2 }

// chains are the vacant sites and the live moments.
type chains struct{ p0, y0, y1, y2 float64 }

// settled shares out the active sites as the fast balances do within seconds.
func (f *frequencies) settled(sites float64) (c chains) {
	restarts := f.toMonomer + f.toHydrogen
	c.y0 = sites * f.start / (f.start + f.toHydrogen)
	c.p0 = sites - c.y0
	c.y1 = (f.growth + restarts) * c.y0 / f.ending()
	c.y2 = (restarts*c.y0 + f.growth*(2*c.y1+c.y0)) / f.ending()
	return c
}

func (r *reactor) chains(x []float64, f *frequencies) chains {
	if r.reduced {
		return f.settled(x[xP0])
	}
	return chains{x[xP0], x[xY0], x[xY1], x[xY2]}
}

// cooling is the heat that leaves per kelvin between the bed and the cycle gas, in W/K.
func (r *reactor) cooling(x []float64) float64 {
	gasDensity := massC3*x[xC3] + massC2*x[xC2] + massH2*x[xCH] + massN2*nitrogen
	return r.input[velocity]*area*gasDensity*gasHeat + solid*wallTransfer
}

func (r *reactor) derive(x, dx []float64) {
	f, u := r.frequencies(x), &r.input
	c := r.chains(x, &f)
	made := solid * c.y0 * f.polymer()
	outflow, ending := made/(density*solid), f.ending() // level control is ideal
	activated, started := f.activation*x[xCa], f.start*c.p0

	dx[xCa] = sitesPerKg*u[catalyst]/(3600*solid) - activated - outflow*x[xCa]
	gas := func(feed, mass, concentration, used float64) float64 {
		return ((feed/mass-u[vent]*concentration)/3600 - solid*used) / gasVolume
	}
	takers := startShare*c.p0 + (1+f.toMonomer/f.growth)*c.y0
	dx[xC3] = gas(u[propylene], massC3, x[xC3], f.addC3*takers)
	dx[xC2] = gas(u[ethylene], massC2, x[xC2], f.addC2*takers)
	dx[xCH] = gas(u[hydrogen], massH2, x[xCH], f.toHydrogen*c.y0)

	if r.reduced {
		dx[xP0], dx[xY0], dx[xY1], dx[xY2] = activated-(f.death+outflow)*x[xP0], 0, 0, 0
	} else {
		dx[xP0] = activated + f.toHydrogen*c.y0 - started - (f.death+outflow)*c.p0
		dx[xY0] = started - (f.toHydrogen+f.death+outflow)*c.y0
		dx[xY1] = started + (f.toMonomer+f.growth)*c.y0 - (ending+outflow)*c.y1
		dx[xY2] = started + f.toMonomer*c.y0 + f.growth*(2*c.y1+c.y0) - (ending+outflow)*c.y2
	}
	for k, live := range [...]float64{c.y0, c.y1, c.y2} {
		dx[xX0+k] = ending*live - outflow*x[xX0+k]
	}
	dx[xW] = massC2*f.addC2*c.y0/density - outflow*x[xW]
	dx[xT] = (solid*c.y0*(heatC3*f.addC3+heatC2*f.addC2) - r.cooling(x)*(x[xT]-x[xTin])) / heatCapacity
	dx[xTin] = (u[cooler] - x[xTin]) / coolerLag
	dx[xShown] = (3.6*made - x[xShown]) / balanceLag
}

// rest finds the state and feeds of 30 t/h at 342 K, 30 bar and the product's recipe.
func (r *reactor) rest() {
	const made, bars = 30 / 3.6, 30
	const outflow = made / (density * solid)
	x, k := r.x[:], r.grade()
	x[xT], x[xShown] = referenceT, 3.6*made
	x[xC3] = (bars*1e5/(compressibility*gasConstant*referenceT) - nitrogen) / (1 + k.hydrogenRatio + k.ethyleneRatio)
	x[xC2], x[xCH] = k.ethyleneRatio*x[xC3], k.hydrogenRatio*x[xC3]

	f := r.frequencies(x)
	y0, loss := made/(solid*f.polymer()), f.ending()+outflow
	started := (f.toHydrogen + f.death + outflow) * y0
	x[xP0], x[xY0] = started/f.start, y0
	x[xY1] = (started + (f.toMonomer+f.growth)*y0) / loss
	x[xY2] = (started + f.toMonomer*y0 + f.growth*(2*x[xY1]+y0)) / loss
	x[xCa] = (f.death + outflow) * (x[xP0] + y0) / f.activation
	for k := range 3 {
		x[xX0+k] = f.ending() * x[xY0+k] / outflow
	}
	x[xW] = massC2 * f.addC2 / f.polymer()
	x[xTin] = referenceT - solid*y0*(heatC3*f.addC3+heatC2*f.addC2)/r.cooling(x)
	if r.reduced {
		x[xP0] += y0
	}

	// Each feed makes up what its balance loses without it.
	var dx state
	r.derive(x, dx[:])
	r.input[catalyst] = -dx[xCa] * 3600 * solid / sitesPerKg
	r.input[propylene] = -dx[xC3] * 3600 * gasVolume * massC3
	r.input[ethylene] = math.Abs(dx[xC2]) * 3600 * gasVolume * massC2
	r.input[hydrogen] = -dx[xCH] * 3600 * gasVolume * massH2
	r.input[cooler] = x[xTin]
}
