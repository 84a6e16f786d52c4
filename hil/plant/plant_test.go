package plant

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestRK4IsOfFourthOrder(t *testing.T) {
	rk4 := NewRK4(2, func(x, dx []float64) { dx[0], dx[1] = x[1], -x[0] })
	miss := func(steps int) float64 {
		x := []float64{0, 1}
		for range steps {
			rk4.Step(x, 2/float64(steps))
		}
		return math.Hypot(x[0]-math.Sin(2), x[1]-math.Cos(2))
	}
	if ratio := miss(20) / miss(40); math.Abs(ratio-16) > 0.2 {
		t.Errorf("half the step divides the error by %g, want 16", ratio)
	}
	x := []float64{0, 1}
	if n := testing.AllocsPerRun(10, func() { rk4.Step(x, 0.1) }); n != 0 {
		t.Errorf("%g allocations in a step", n)
	}
}

func tank() Description {
	return Description{
		Name: "tank", Step: time.Second,
		Variables:   []Variable{{Name: "inflow", Unit: "L/s", Role: Manipulated, High: 2}, {Name: "level", Role: Output, High: 1}},
		Instruments: []Instrument{{Name: "level", Source: "level", Period: time.Second}},
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestValidate(t *testing.T) {
	if err := tank().Validate(); err != nil {
		t.Fatal(err)
	}
	for text, spoil := range map[string]func(*Description){
		"step is 0s":           func(d *Description) { d.Step = 0 },
		"name of its own":      func(d *Description) { d.Variables[0].Name = "level" },
		"needs a role":         func(d *Description) { d.Variables[0].Role = "" },
		"put Low below High":   func(d *Description) { d.Variables[0].Low = 2 },
		"which is no variable": func(d *Description) { d.Instruments[0].Source = "depth" },
		"no MV or other":       func(d *Description) { d.Instruments[0].Name = "inflow" },
		"positive period":      func(d *Description) { d.Instruments[0].Period = 0 },
	} {
		d := tank()
		spoil(&d)
		wantError(t, d.Validate(), text)
	}
}

func TestInputNamesTheRemedy(t *testing.T) {
	_, err := tank().Input("level", 0)
	wantError(t, err, "use one of inflow")
	for _, value := range []float64{-0.1, 2.1, math.NaN()} {
		_, err = tank().Input("inflow", value)
		wantError(t, err, "use 0 to 2 L/s")
	}
}
