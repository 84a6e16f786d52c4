package plant_test

import (
	"fmt"
	"log"
	"math"
	"time"

	"github.com/ctrld/ctrld/hil"
	"github.com/ctrld/ctrld/hil/plant"
)

const inflow, level = 0, 1

// A tank drains through a hole: d level / dt = inflow - 0.1 √level, per second.
type tank struct {
	values [2]float64
	rk4    *plant.RK4
}

func newTank() *tank {
	t := &tank{values: [2]float64{inflow: 0.1, level: 1}}
	t.rk4 = plant.NewRK4(1, func(x, dx []float64) { dx[0] = t.values[inflow] - 0.1*math.Sqrt(max(x[0], 0)) })
	return t
}

func (t *tank) Describe() plant.Description {
	return plant.Description{
		Name: "tank", Step: time.Second,
		Variables: []plant.Variable{
			inflow: {Name: "inflow", Unit: "m/s", Role: plant.Manipulated, High: 0.3},
			level:  {Name: "level", Unit: "m", Role: plant.Output, High: 5},
		},
		Instruments: []plant.Instrument{{Name: "level", Source: "level", Period: time.Second, Noise: 0.01}},
	}
}

func (t *tank) Value(variable int) float64      { return t.values[variable] }
func (t *tank) Set(variable int, value float64) { t.values[variable] = value }
func (t *tank) Step(dt time.Duration)           { t.rk4.Step(t.values[level:], dt.Seconds()) }

func (t *tank) Tripped() string {
	if t.values[level] > 5 {
		return "the tank overflows"
	}
	return ""
}

// This serves a plant over Modbus TCP on a free loopback port. The server's Run would set it going.
func ExamplePlant() {
	server, err := hil.Serve(newTank(), hil.ServeOptions{Modbus: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	for _, p := range server.Points() {
		if p.Name == "level" || p.Name == "inflow" { // the server adds points of its own
			fmt.Println(p.Name, p.Modbus)
		}
	}
	// Output:
	// level input:0
	// inflow holding:0
}
