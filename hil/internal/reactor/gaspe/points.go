package gaspe

import (
	"time"

	"github.com/ctrld/ctrld/hil/plant"
)

// The variables, inputs first.
const (
	waterValve = iota
	hydrogen
	velocity
	catalyst
	ethylene
	butene
	waterTemperature
	imposedInlet
	poison
	temperature
	meltIndex
	weightAverage
	production
	numberAverage
	boundButene
	bedWeight
	thermocouple
	inletTemperature
	gasVelocity
	inletEthylene
	inletButene
	inletHydrogen
	mwd40
	mwd45
	mwd50
	mwd55

	inputCount = temperature
)

var nominalInput = [inputCount]float64{
	waterValve: 43.4, hydrogen: 9.6, velocity: 0.57, catalyst: 7.2,
	ethylene: 40, butene: 17, waterTemperature: 288, imposedInlet: 307,
}

func variables() []plant.Variable {
	const mv, dv, out = plant.Manipulated, plant.Disturbance, plant.Output
	v := func(role plant.Role, name, unit string, low, high float64) plant.Variable {
		return plant.Variable{Name: name, Unit: unit, Role: role, Low: low, High: high}
	}
	return []plant.Variable{
		waterValve:       v(mv, "water_valve", "%", 0, 100),
		hydrogen:         v(mv, "hydrogen", "mol %", 0, 20),
		velocity:         v(mv, "velocity", "m/s", 0.3, 0.75),
		catalyst:         v(mv, "catalyst", "kg/h", 0, 10.8),
		ethylene:         v(dv, "ethylene", "mol %", 20, 50),
		butene:           v(dv, "butene", "mol %", 5, 20),
		waterTemperature: v(dv, "water_temperature", "K", 283, 303),
		imposedInlet:     v(dv, "imposed_inlet", "K", 295, 340),
		poison:           v(dv, "poison", "ppm", 0, 1),
		temperature:      v(out, "temperature", "K", 300, 400),
		meltIndex:        v(out, "mfi", "g/10 min", 0, 10),
		weightAverage:    v(out, "mw", "g/mol", 0, 300000),
		production:       v(out, "production", "t/h", 0, 25),
		numberAverage:    v(out, "mn", "g/mol", 0, 100000),
		boundButene:      v(out, "bound_butene", "wt %", 0, 25),
		bedWeight:        v(out, "bed_weight", "t", 0, 60),
		thermocouple:     v(out, "thermocouple", "K", 300, 400),
		inletTemperature: v(out, "inlet_temperature", "K", 280, 380),
		gasVelocity:      v(out, "gas_velocity", "m/s", 0, 1),
		inletEthylene:    v(out, "inlet_ethylene", "mol %", 0, 60),
		inletButene:      v(out, "inlet_butene", "mol %", 0, 30),
		inletHydrogen:    v(out, "inlet_hydrogen", "mol %", 0, 30),
		mwd40:            v(out, "mwd_40", "", 0, 2),
		mwd45:            v(out, "mwd_45", "", 0, 2),
		mwd50:            v(out, "mwd_50", "", 0, 2),
		mwd55:            v(out, "mwd_55", "", 0, 2),
	}
}

func (r *reactor) Describe() plant.Description {
	d := plant.Description{Name: "gas-pe", Step: 5 * time.Second, Variables: variables()}
	fit := func(in plant.Instrument, sources ...int) {
		for _, source := range sources {
			in.Name, in.Source = d.Variables[source].Name, d.Variables[source].Name
			d.Instruments = append(d.Instruments, in)
		}
	}
	laboratory := plant.Instrument{Period: 2 * time.Hour, Delay: time.Hour, RelativeNoise: 0.03}
	analyzer := map[string]plant.Instrument{
		"ideal":     {Period: time.Minute},
		"rheometer": {Period: 5 * time.Minute, Delay: 10 * time.Minute, RelativeNoise: 0.02},
		"lab":       laboratory,
	}[r.analyzer]

	d.Instruments = []plant.Instrument{{Name: "temperature", Source: "thermocouple", Period: time.Second, Noise: 0.05, Thermocouple: true}}
	fit(analyzer, meltIndex)
	analyzer.RelativeNoise /= 3.472 // Mw is worked out from the melt index
	fit(analyzer, weightAverage)
	fit(plant.Instrument{Period: time.Second, RelativeNoise: 0.02}, production)
	fit(plant.Instrument{Period: time.Second, Noise: 0.05, Thermocouple: true}, inletTemperature)
	fit(plant.Instrument{Period: time.Second, RelativeNoise: 0.005}, gasVelocity)
	fit(plant.Instrument{Period: time.Second, RelativeNoise: 0.003}, bedWeight)
	fit(plant.Instrument{Period: 3 * time.Minute, Delay: 3 * time.Minute, RelativeNoise: 0.005}, inletEthylene, inletButene, inletHydrogen)
	fit(laboratory, mwd40, mwd45, mwd50, mwd55)
	return d
}
