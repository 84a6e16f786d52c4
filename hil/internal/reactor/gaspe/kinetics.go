package gaspe

import "math"

// Rate constants, in m³/(kmol s) unless they say otherwise.
const (
	initiateEthylene, initiateButene = 1, 0.14
	restartEthylene, restartButene   = 1, 0.1 // of a site that ends in hydrogen
	restartCocatalyst                = 20
	poisoning                        = 2000
	spontaneousTransfer              = 1e-4 // 1/s
	decay                            = 1e-4 // 1/s
	revival                          = 3e-4 // 1/s, of a poisoned site

	cocatalyst                        = 0.002   // kmol/m³
	sitesPerCatalyst                  = 5.75e-4 // kmol/kg
	propagationEnergy, transferEnergy = 3.77e7, 5.27e7
	referenceTemperature              = 346.0
	poreGain, adsorption              = 1.6, 1.5
)

// siteTypes is indexed by a chain's last unit and then by the monomer: ethylene, butene.
var siteTypes = [2]struct {
	propagate, toMonomer [2][2]float64
	toCocatalyst         [2]float64
	toHydrogen           float64
}{
	{[2][2]float64{{85, 2}, {64, 1.5}}, [2][2]float64{{0.0021, 0.006}, {0.0021, 0.006}}, [2]float64{0.024, 0.048}, 0.088},
	{[2][2]float64{{85, 15}, {64, 6.2}}, [2][2]float64{{0.0021, 0.11}, {0.001, 0.11}}, [2]float64{0.12, 0.24}, 0.37},
}

// siteRates holds what one growing site does in a second.
type siteRates struct {
	growth, growthSquared float64 // Σ m r and Σ m² r over the monomers
	stop                  float64 // transfers that leave it ending in hydrogen
	transfer              float64 // transfers that start a new chain at once
}

type rates struct {
	site              [2]siteRates
	initiate, restart float64    // 1/s
	seen              [3]float64 // the concentrations that the circulating solids meet
	consumed          [3]float64 // kmol/s
}

// polymer is the production in kg/s.
func (k *rates) polymer() float64 { return ethyleneMass*k.consumed[0] + buteneMass*k.consumed[1] }

func (d *design) react(x []float64, b *bed, k *rates) {
	for i := range k.seen {
		k.seen[i] = (1-b.bubbleCatalyst)*x[xEmulsion+i] + b.bubbleCatalyst*x[xBubble+i]
	}
	m1, m2 := k.seen[0], k.seen[1]
	if d.porous {
		langmuir := poreGain / (1 + adsorption*(m1+m2))
		m1, m2 = langmuir*m1, langmuir*m2
	}
	propagation, transfer := 1.0, 1.0
	if d.arrhenius {
		warmth := (1/referenceTemperature - 1/x[xT]) / gasConstant
		propagation, transfer = math.Exp(propagationEnergy*warmth), math.Exp(transferEnergy*warmth)
	}
	k.initiate = initiateEthylene*m1 + initiateButene*m2
	k.restart = restartEthylene*m1 + restartButene*m2 + restartCocatalyst*cocatalyst
	for j := range siteTypes {
		c, s := &siteTypes[j], &k.site[j]
		p1 := c.propagate[1][0] * m1 / (c.propagate[1][0]*m1 + c.propagate[0][1]*m2)
		byEnd := func(afterEthylene, afterButene float64) float64 { return p1*afterEthylene + (1-p1)*afterButene }
		r1 := propagation * byEnd(c.propagate[0][0], c.propagate[1][0]) * m1
		r2 := propagation * byEnd(c.propagate[0][1], c.propagate[1][1]) * m2
		r3 := transfer * d.hydrogenTransfer * c.toHydrogen * k.seen[2]
		toMonomer := byEnd(c.toMonomer[0][0], c.toMonomer[1][0])*m1 + byEnd(c.toMonomer[0][1], c.toMonomer[1][1])*m2
		s.growth = ethyleneMass*r1 + buteneMass*r2
		s.growthSquared = ethyleneMass*ethyleneMass*r1 + buteneMass*buteneMass*r2
		s.stop = r3 + transfer*spontaneousTransfer
		s.transfer = transfer * (d.monomerTransfer*toMonomer + byEnd(c.toCocatalyst[0], c.toCocatalyst[1])*cocatalyst)
		growing := site(x, j)[sY0]
		k.consumed[0] += r1 * growing
		k.consumed[1] += r2 * growing
		k.consumed[2] += r3 * growing
	}
}
