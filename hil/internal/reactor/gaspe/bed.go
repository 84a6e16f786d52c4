package gaspe

import "math"

// The equations are in m, s, kg, kmol, K and J.
const (
	gravity, gasConstant = 9.81, 8314.46
	pressure             = 2e6
	area                 = math.Pi * 5 * 5 / 4
	particleSize         = 1.145e-3
	solidDensity         = 920.0
	packedVoidage        = 0.45
	viscosity            = 1.3e-5
	diffusivity          = 1e-6
	conductivity         = 0.03
	particleFilm         = 700.0 // W/(m² K)

	ethyleneMass, buteneMass, hydrogenMass, nitrogenMass = 28.05, 56.11, 2.016, 28.01
)

// A gas has the inlet's composition and the bed's temperature.
type gas struct {
	concentration, density, heatCapacity float64 // each per m³
}

func newGas(x []float64) gas {
	y1, y2, y3 := x[xFraction], x[xFraction+1], x[xFraction+2]
	y4, c := 1-y1-y2-y3, pressure/(gasConstant*x[xT])
	return gas{
		concentration: c,
		density:       c * (y1*ethyleneMass + y2*buteneMass + y3*hydrogenMass + y4*nitrogenMass),
		heatCapacity:  c * (y1*48000 + y2*96000 + y3*29000 + y4*29200),
	}
}

func (g gas) archimedes() float64 {
	return particleSize * particleSize * particleSize * gravity / (viscosity * viscosity) * g.density * (solidDensity - g.density)
}

// minimumVelocity is where the bed begins to fluidize.
func (g gas) minimumVelocity() float64 {
	return (math.Sqrt(29.5*29.5+0.0357*g.archimedes()) - 29.5) * viscosity / (g.density * particleSize)
}

// terminalVelocity is that of one particle, after Haider and Levenspiel.
func (g gas) terminalVelocity() float64 {
	size := math.Cbrt(g.archimedes())
	return size * viscosity / (g.density * particleSize) / (18/(size*size) + 0.591/math.Sqrt(size))
}

// A phase is the emulsion or the bubbles.
type phase struct{ voidage, volume, flow float64 }

// A bed is the hydrodynamics at one instant.
type bed struct {
	gas
	emulsion, bubbles phase
	bubbleCatalyst    float64 // the share of the catalyst that is in the bubbles
	elutriation       float64 // kg/s
	massTransfer      float64 // 1/s, from the bubbles to the emulsion
	heatTransfer      float64 // W/(m³ K), by the gas
	heatUnits         float64 // transfer units of the bubbles, by gas and solids
}

func (d *design) fluidize(x []float64, b *bed) {
	b.gas = newGas(x)
	speed, minimum, terminal := x[xVelocity], b.minimumVelocity(), b.terminalVelocity()
	excess := speed - minimum
	size := 2 * terminal * terminal / gravity // of the largest stable bubble
	rise := 0.711 * math.Sqrt(gravity*size)

	var fraction, emulsionSpeed, bubbleSolids float64
	if d.bedB {
		fraction, emulsionSpeed, bubbleSolids = excess/(excess+rise), minimum, 0.005
		b.emulsion, b.bubbles.voidage = phase{voidage: packedVoidage, flow: area * minimum}, 1
	} else {
		fraction = 0.534 * (1 - math.Exp(-excess/0.413))
		b.emulsion.voidage = packedVoidage + 0.2 - 0.059*math.Exp(-excess/0.429)
		bubbleSolids = 0.146 * math.Exp(-excess/4.439)
		b.bubbles.voidage = 1 - bubbleSolids
		emulsionSpeed = minimum * math.Exp(2.4*math.Log(b.emulsion.voidage/packedVoidage))
		b.emulsion.flow = area * (1 - fraction) * emulsionSpeed
		b.elutriation = 23.7 * b.density * speed * area * math.Exp(-5.4*terminal/speed)
	}
	inEmulsion, inBubbles := (1-fraction)*(1-b.emulsion.voidage), fraction*(1-b.bubbles.voidage)
	b.bubbleCatalyst = d.enrichment * inBubbles / (d.enrichment*inBubbles + inEmulsion)
	volume := overSites(x, sZ1) / (solidDensity * (inEmulsion + inBubbles))
	b.emulsion.volume, b.bubbles.volume = (1-fraction)*volume, fraction*volume
	b.bubbles.flow = speed*area - b.emulsion.flow

	// Kunii and Levenspiel: bubble to cloud, then cloud to emulsion.
	through := 4.5 * emulsionSpeed / size
	toCloud := 5.85 * math.Sqrt(math.Sqrt(gravity/size)) / size
	toEmulsion := 6.77 * math.Sqrt(b.emulsion.voidage*rise/size) / size
	mass, heat := math.Sqrt(diffusivity), math.Sqrt(conductivity*b.heatCapacity)
	b.massTransfer = inSeries(through+mass*toCloud, mass*toEmulsion)
	b.heatTransfer = inSeries(through*b.heatCapacity+heat*toCloud, heat*toEmulsion)
	b.heatUnits = (b.heatTransfer + 6*bubbleSolids*particleFilm/particleSize) * b.bubbles.volume / (b.bubbles.flow * b.heatCapacity)
}

func inSeries(a, b float64) float64 { return a * b / (a + b) }

// exchange is the flow between the phases, in m³/s, that gives one stirred tank
// the outlet of bubbles in plug flow.
func (b *bed) exchange() float64 {
	return b.bubbles.flow * (math.Exp(b.massTransfer*b.bubbles.volume/b.bubbles.flow) - 1)
}

// outlet is the temperature of the gas above the bed.
func (b *bed) outlet(x []float64) float64 {
	return x[xT] - b.bubbles.flow/(x[xVelocity]*area)*(x[xT]-x[xInlet])*math.Exp(-b.heatUnits)
}
