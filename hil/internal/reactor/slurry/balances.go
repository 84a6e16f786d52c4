package slurry

import "math"

// The states. Time is in minutes and volume in litres.
const (
	xE     = iota // unreacted ethylene in liquid and gas, mol
	xB            // butene
	xH            // hydrogen
	xC            // cocatalyst
	xSites        // live sites of each type, mol

	xLive      = xSites + siteTypes       // first moments of the live chains, by site type and then shell
	xQ0        = xLive + siteTypes*shells // zeroth moment of all polymer, mol
	xQ2        = xQ0 + 1                  // its second moment
	xPE        = xQ0 + 2                  // polymerized ethylene, mol
	xPB        = xQ0 + 3                  // polymerized butene
	xT         = xQ0 + 4                  // °C
	xQj        = xQ0 + 5                  // jacket duty, kW
	xQx        = xQ0 + 6                  // exchanger duty
	stateCount = xQ0 + 7

	species = xSites // the states before the sites are dissolved species
	gases   = xC     // and those before the cocatalyst also enter the gas
)

// Fitted parameters.
const (
	sitesPerKg  = 605.3 // mol/kg of catalyst, for Mw = 122000
	exchangerUA = 82.64 // kW/K, for 84.6 °C
)

// Assumed parameters.
const (
	jacketUA       = 70    // kW/K
	jacketLag      = 3     // min
	exchangerLag   = 2     // min
	steelCapacity  = 30000 // kJ/K
	slurryVolume   = 80000 // L
	gasVolume      = 30000 // L
	ventFlow       = 500   // L/min
	polymerDensity = 0.95  // kg/L
	hexaneDensity  = 0.60  // kg/L
)

var (
	molarMass = [species]float64{0.02805, 0.05611, 0.002016, 0.11417} // kg/mol
	feedOf    = [species]int{ethylene, butene, hydrogen, cocatalyst}
	// Henry's law: solubility exp(slope (1/T - 1/357.75 K)), in mol/(L bar).
	solubility      = [gases]float64{0.06, 0.65, 0.0075}
	solubilitySlope = [gases]float64{900, 2400, -500}
)

// phases is the equilibrium between the liquid and the gas above it.
type phases struct {
	coldness      float64          // 1/T - 1/357.75 K
	polymer       float64          // kg
	liquid        float64          // L
	concentration [species]float64 // in the liquid, mol/L
	volatility    [species]float64 // concentration in the gas over that in the liquid
	partial       [gases]float64   // bar
}

func polymerMass(x []float64) float64 { return molarMass[xE]*x[xPE] + molarMass[xB]*x[xPB] }

func equilibrate(x []float64) phases {
	kelvin := x[xT] + 273.15
	p := phases{coldness: 1/kelvin - 1/357.75, polymer: polymerMass(x)}
	p.liquid = slurryVolume - p.polymer/polymerDensity
	for i := range gases {
		henry := solubility[i] * math.Exp(solubilitySlope[i]*p.coldness)
		p.volatility[i] = 1 / (0.08314 * kelvin * henry)
		p.concentration[i] = x[i] / (p.liquid + p.volatility[i]*gasVolume)
		p.partial[i] = p.concentration[i] / henry
	}
	p.concentration[xC] = x[xC] / p.liquid
	return p
}

// pressure is the total in bar.
func (p phases) pressure() float64 {
	const nitrogen = 1.0
	hexaneVapour := 1.63 * math.Exp(-3550*p.coldness)
	return p.partial[xE] + p.partial[xB] + p.partial[xH] + nitrogen + hexaneVapour
}

// dilution is the inverse of the residence time, in 1/min: the full vessel
// overflows by the volume of hexane fed and polymer made.
func (r *reactor) dilution(k *rates) float64 {
	return (r.input[hexane]/60/hexaneDensity + k.polymer()/polymerDensity) / slurryVolume
}

func (r *reactor) derive(x, dx []float64) {
	p := equilibrate(x)
	k := react(x, &p)
	d := r.dilution(&k)
	for i := range species {
		lost := (d*p.liquid + p.volatility[i]*ventFlow) * p.concentration[i]
		dx[i] = r.input[feedOf[i]]/(60*molarMass[i]) - k.consumed[i] - lost
	}
	freshSites := r.input[activity] * sitesPerKg * r.input[catalyst] / 60
	for j := range siteTypes {
		dx[xSites+j] = sites[j].share*freshSites - (k.decay+d)*x[xSites+j]
	}
	for i, change := range k.live {
		dx[xLive+i] = change - (k.decay+d)*x[xLive+i]
	}
	dx[xQ0] = freshSites + k.chains - d*x[xQ0]
	dx[xQ2] = k.secondMoment - d*x[xQ2]
	dx[xPE] = k.consumed[xE] - d*x[xPE]
	dx[xPB] = k.consumed[xB] - d*x[xPB]

	// Heat capacities in kJ/(kg K): hexane 2.4 (1.5 per litre), monomer 1.7, polymer 2.2.
	t, in := x[xT], &r.input
	toFeeds := (2.4*in[hexane]*(t-in[hexaneTemperature]) + 1.7*(in[ethylene]+in[butene])*(t-in[monomerTemperature])) / 3600
	dx[xT] = 60 * (k.heat() - x[xQj] - x[xQx] - toFeeds) / (1.5*p.liquid + 2.2*p.polymer + steelCapacity)
	dx[xQj] = (cooling(in[jacketWater], jacketUA)*(t-in[waterTemperature]) - x[xQj]) / jacketLag
	dx[xQx] = (cooling(in[exchangerWater], exchangerUA)*(t-in[waterTemperature]) - x[xQx]) / exchangerLag
}

// cooling is the duty of water kg/h per kelvin between the slurry and the water's inlet, in kW/K.
func cooling(water, ua float64) float64 {
	capacity := 4.18 * water / 3600
	return capacity * (1 - math.Exp(-ua/capacity))
}
