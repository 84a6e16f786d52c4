package gaspe

import "math"

// The states of one site type.
const (
	sFresh    = iota // kmol
	sHydride         // kmol of sites that end in hydrogen
	sPoisoned        // kmol
	sY0              // kmol of growing chains
	sY1              // and their mass
	sZ0              // molar-mass moments of all chains
	sZ1
	sZ2
	siteStates
)

// The states. Gases come as ethylene, butene, hydrogen.
const (
	xEmulsion = 0 // kmol/m³
	xBubble   = 3
	xFraction = 6 // mole fractions at the inlet
	xT        = iota + 6
	xWall
	xInlet
	xSensor
	xValve
	xVelocity
	xButene // kg, bound
	xSites
	stateCount = xSites + 2*siteStates
)

const (
	bedMass, levelTime          = 38000.0, 600.0
	reactionHeat                = 3.6e6
	solidHeatCapacity           = 2200.0
	wallUA, wallHeatCapacity    = 5e4, 1e8
	coolerUA, fullWater         = 1e6, 500 * 4180.0 // W/K
	rangeability                = 9.0
	sensorLag, valveLag         = 10.0, 10.0
	velocityLag, compositionLag = 20.0, 60.0
	inletLag                    = 60.0
)

func site(x []float64, j int) []float64 { return x[xSites+j*siteStates:][:siteStates] }

func overSites(x []float64, state int) float64 { return x[xSites+state] + x[xSites+siteStates+state] }

func (r *reactor) derive(x, dx []float64) {
	var b bed
	var k rates
	r.fluidize(x, &b)
	r.react(x, &b, &k)
	r.balanceSolids(x, dx, &b, &k)
	balanceGas(x, dx, &b, &k)
	r.balanceHeat(x, dx, &b, &k)
	for i, input := range [...]int{ethylene, butene, hydrogen} {
		dx[xFraction+i] = (r.input[input]/100 - x[xFraction+i]) / compositionLag
	}
	dx[xValve] = (r.input[waterValve] - x[xValve]) / valveLag
	dx[xVelocity] = (r.input[velocity] - x[xVelocity]) / velocityLag
}

func (r *reactor) balanceSolids(x, dx []float64, b *bed, k *rates) {
	mass := overSites(x, sZ1)
	discharge := max(0, k.polymer()-b.elutriation+(mass-bedMass)/levelTime)
	dilution := (discharge + b.elutriation) / mass
	poisoned := poisoning * r.input[poison] * 1e-6 * b.concentration
	loss := decay + poisoned + dilution
	feed := sitesPerCatalyst / 2 * r.input[catalyst] / 3600
	for j := range k.site {
		s, ds, rate := site(x, j), site(dx, j), &k.site[j]
		started := k.initiate*s[sFresh] + k.restart*s[sHydride]
		ds[sFresh] = feed + revival*s[sPoisoned] - (k.initiate+loss)*s[sFresh]
		ds[sHydride] = rate.stop*s[sY0] - (k.restart+loss)*s[sHydride]
		ds[sPoisoned] = poisoned*(s[sFresh]+s[sHydride]+s[sY0]) - (revival+dilution)*s[sPoisoned]
		ds[sY0] = started - (rate.stop+loss)*s[sY0]
		ds[sY1] = rate.growth*s[sY0] - (rate.stop+rate.transfer+loss)*s[sY1]
		ds[sZ0] = started + rate.transfer*s[sY0] - dilution*s[sZ0]
		ds[sZ1] = rate.growth*s[sY0] - dilution*s[sZ1]
		ds[sZ2] = 2*rate.growth*s[sY1] + rate.growthSquared*s[sY0] - dilution*s[sZ2]
	}
	dx[xButene] = buteneMass*k.consumed[1] - dilution*x[xButene]
}

// inBubbles is how much of a gas reacts in the bubbles, in kmol/s.
func inBubbles(x []float64, b *bed, k *rates, i int) float64 {
	if k.seen[i] == 0 {
		return 0
	}
	return k.consumed[i] * b.bubbleCatalyst * x[xBubble+i] / k.seen[i]
}

func balanceGas(x, dx []float64, b *bed, k *rates) {
	exchange := b.exchange()
	for i, consumed := range k.consumed {
		inlet, emulsion, bubble := x[xFraction+i]*b.concentration, x[xEmulsion+i], x[xBubble+i]
		crossing, reacted := exchange*(bubble-emulsion), inBubbles(x, b, k, i)
		dx[xEmulsion+i] = (b.emulsion.flow*(inlet-emulsion) + crossing - (consumed - reacted)) / (b.emulsion.voidage * b.emulsion.volume)
		dx[xBubble+i] = (b.bubbles.flow*(inlet-bubble) - crossing - reacted) / (b.bubbles.voidage * b.bubbles.volume)
	}
}

func (r *reactor) balanceHeat(x, dx []float64, b *bed, k *rates) {
	stream, outlet := x[xVelocity]*area*b.heatCapacity, b.outlet(x)
	toWall := wallUA * (x[xT] - x[xWall])
	gasVolume := b.emulsion.voidage*b.emulsion.volume + b.bubbles.voidage*b.bubbles.volume
	capacity := overSites(x, sZ1)*solidHeatCapacity + gasVolume*b.heatCapacity
	dx[xT] = (reactionHeat*k.polymer() - stream*(outlet-x[xInlet]) - toWall) / capacity
	dx[xWall] = toWall / wallHeatCapacity
	dx[xSensor] = (x[xT] - x[xSensor]) / sensorLag
	inlet := r.input[imposedInlet]
	if !r.imposed {
		inlet = outlet - coolerDuty(x[xValve], stream)*(outlet-r.input[waterTemperature])/stream
	}
	dx[xInlet] = (inlet - x[xInlet]) / inletLag
}

// coolerDuty is the heat, in W per K between the two inlets, that a counterflow
// exchanger takes from a stream of so many W/K. The valve is equal-percentage, and
// passes some water when shut.
func coolerDuty(valve, stream float64) float64 {
	logFlow := (valve/100 - 1) * math.Log(rangeability)
	water := math.Exp(logFlow) * fullWater
	least := min(water, stream)
	ratio, units := least/max(water, stream), coolerUA*math.Exp(0.6*logFlow)/least
	if 1-ratio < 1e-6 {
		return least * units / (1 + units)
	}
	z := math.Exp(-units * (1 - ratio))
	return least * (1 - z) / (1 - ratio*z)
}
