package slurry

import "math"

const (
	siteTypes = 2
	shells    = 5 // radial points in the particle
)

// A site holds one site type's pre-exponential factors in L/(mol min), from the
// paper's Table 2. In a pair of letters the first is the chain's end and the
// second the monomer added; the table's rows eb and be are exchanged.
type site struct {
	share          float64 // of fresh sites, assumed
	ee, eb, be, bb float64 // propagation
	// Chain transfer; that to monomer is by the chain's end.
	toHydrogen, toCocatalyst, toMonomerE, toMonomerB float64
}

var sites = [siteTypes]site{
	{0.8, 1.101e8, 2.591e6, 8.290e7, 1.943e6, 1.421e8, 3.876e7, 3.392e6, 3.392e6},
	{0.2, 1.101e8, 1.943e7, 8.290e7, 8.031e6, 1.421e7, 3.876e6, 3.392e5, 1.615e5},
}

// The rest of Table 2.
const (
	spontaneousTransfer = 1.615e5 // 1/min
	deactivation        = 0.3     // 1/min
	propagationEnergy   = 29400   // J/mol
	transferEnergy      = 50200
	deactivationEnergy  = 4200
)

// The particle, assumed.
const (
	particleRadius = 150e-6 // m
	diffusivity    = 2e-10  // m²/s
	solidFraction  = 0.7
)

// The interior collocation points of a sphere, and the share of its volume that each stands for.
var (
	shellRadius = [shells]float64{0.26954316, 0.51909613, 0.73015201, 0.88706260, 0.97822866}
	shellWeight = [shells]float64{0.05728098, 0.18850994, 0.29794509, 0.29645099, 0.15981300}
)

// rates is what the chemistry does, per minute, before any flow.
type rates struct {
	thiele       float64                     // the particle's modulus
	decay        float64                     // the fraction of sites that die
	consumed     [species]float64            // mol
	live         [siteTypes * shells]float64 // growth less transfer of each live moment
	chains       float64                     // mol started by transfer
	secondMoment float64
}

// polymer is the rate of production in kg/min.
func (k rates) polymer() float64 {
	return molarMass[xE]*k.consumed[xE] + molarMass[xB]*k.consumed[xB]
}

// heat is the heat of reaction in kW, at 95 and 85 kJ/mol.
func (k rates) heat() float64 { return (95*k.consumed[xE] + 85*k.consumed[xB]) / 60 }

// ethyleneEnds is the fraction of chains that end in ethylene, at concentrations e and b.
func (s *site) ethyleneEnds(e, b float64) float64 {
	total := s.be*e + s.eb*b
	if total == 0 {
		return 1
	}
	return s.be * e / total
}

// profile is the concentration at a fraction of the radius over that at the
// surface, for first-order reaction with diffusion in a sphere.
func profile(thiele, radius float64) float64 {
	if thiele < 1e-6 {
		return 1
	}
	return math.Sinh(thiele*radius) / (radius * math.Sinh(thiele))
}

func react(x []float64, p *phases) rates {
	rt := 8.314 * (x[xT] + 273.15)
	propagation, transfer := math.Exp(-propagationEnergy/rt), math.Exp(-transferEnergy/rt)
	k := rates{decay: deactivation * math.Exp(-deactivationEnergy/rt)}
	c := &p.concentration

	uptake := 0.0 // L/min
	for j := range sites {
		s := &sites[j]
		f := s.ethyleneEnds(c[xE], c[xB])
		uptake += x[xSites+j] * propagation * (s.ee*f + s.be*(1-f))
	}
	particles := p.polymer / polymerDensity / solidFraction // L
	k.thiele = particleRadius * math.Sqrt(uptake/particles/(60*diffusivity))

	for shell, weight := range shellWeight {
		e := c[xE] * profile(k.thiele, shellRadius[shell])
		for j := range sites {
			s, n, live := &sites[j], x[xSites+j], x[xLive+j*shells+shell]
			f := s.ethyleneEnds(e, c[xB])
			// Frequencies at one site, 1/min.
			addE := propagation * (s.ee*f + s.be*(1-f)) * e
			addB := propagation * (s.eb*f + s.bb*(1-f)) * c[xB]
			byHydrogen, byCocatalyst := transfer*s.toHydrogen*c[xH], transfer*s.toCocatalyst*c[xC]
			stop := byHydrogen + byCocatalyst + transfer*(spontaneousTransfer+(s.toMonomerE*f+s.toMonomerB*(1-f))*e)

			k.consumed[xE] += weight * n * addE
			k.consumed[xB] += weight * n * addB
			k.consumed[xH] += weight * n * byHydrogen
			k.consumed[xC] += weight * n * byCocatalyst
			k.live[j*shells+shell] = (addE+addB)*n - stop*live
			k.chains += weight * n * stop
			k.secondMoment += weight * (addE + addB) * (2*live + n)
		}
	}
	return k
}
