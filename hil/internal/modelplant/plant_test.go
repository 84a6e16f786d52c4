package modelplant

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/ctrld/ctrld/model"
)

// ovens gives y = 50 + 2 exp(-10 s) / (100 s + 1) (u - 20) as each kind of model. The equations have no dead time.
func ovens() map[string]*model.Model {
	build := func(out model.Output) *model.Model {
		out.Variable = model.Variable{Name: "y", Nominal: 50}
		return &model.Model{Inputs: []model.Variable{{Name: "u", Nominal: 20, Low: 10, High: 30}}, Outputs: []model.Output{out}}
	}
	pole := math.Exp(-2.0 / 100)
	arx := build(model.Output{NARX: &model.NARX{
		Center: 50, Scale: 1, Order: 1, Linear: []float64{pole, 2 * (1 - pole)},
		Terms: []model.Term{{Input: "u", Center: 20, Scale: 1, Delay: 6, Lags: 1}},
	}})
	arx.Period = 2 * time.Second
	equations := build(model.Output{Value: "x"})
	equations.Equations = &model.Equations{
		TimeUnit: time.Second, Parameters: []model.Parameter{{Name: "tau", Value: 100}},
		States: []model.State{{Name: "x", Rate: "(50 + 2*(u - 20) - x) / tau"}},
	}
	transfer := build(model.Output{Transfer: []model.Transfer{{Input: "u", Gain: 2, Lag: 100 * time.Second, Delay: 10 * time.Second}}})
	return map[string]*model.Model{"arx": arx, "equations": equations, "transfer": transfer}
}

func parseOptions(text string) map[string]string {
	options := map[string]string{}
	for _, setting := range strings.Fields(text) {
		name, value, _ := strings.Cut(setting, "=")
		options[name] = value
	}
	return options
}

func TestStepResponsesMatchTheClosedForm(t *testing.T) {
	for kind, m := range ovens() {
		for text, want := range map[string]struct{ start, gain, lag, delay float64 }{
			"":                       {50, 2, 100, 10},
			"gain=1.5":               {50, 3, 100, 10},
			"u.gain=2 y.gain=-1":     {50, -4, 100, 10},
			"lag=1.25":               {50, 2, 125, 10},
			"delay=2":                {50, 2, 100, 20},
			"lag=0.5 delay=0":        {50, 2, 50, 0},
			"u.start=25":             {60, 2, 100, 10},
			"y.start=80 u.start=-99": {80, 2, 100, 10},
			"tau.factor=2":           {50, 2, 200, 0},
		} {
			if kind == "equations" {
				want.delay = 0
			} else if text == "tau.factor=2" {
				continue
			}
			p, err := New("oven", m, parseOptions(text))
			if err != nil {
				t.Fatalf("%s %s: %v", kind, text, err)
			}
			p.Set(1, p.Value(1)+1)
			const dt = 700 * time.Millisecond // in step with no model
			for now := time.Duration(0); now < 5*time.Minute; now += dt {
				y := want.start - want.gain*math.Expm1(-max(now.Seconds()-want.delay, 0)/want.lag)
				if math.Abs(p.Value(0)-y) > 1e-3 {
					t.Fatalf("%s %s: y = %g at %v, want %g", kind, text, p.Value(0), now, y)
				}
				p.Step(dt)
			}
		}
	}
}

func TestABankSwitchesOnItsProduct(t *testing.T) {
	first, second := ovens()["transfer"], ovens()["transfer"]
	second.Outputs[0].Nominal = 70
	m := &model.Model{
		Inputs: []model.Variable{{Name: "u", Nominal: 20}, {Name: "grade"}}, Outputs: []model.Output{{Variable: model.Variable{Name: "y"}}},
		Bank: &model.Bank{Input: "grade", Members: []model.Member{{Product: 3, Model: first}, {Product: 4, Model: second}}},
	}
	p, err := New("oven", m, nil)
	if err != nil {
		t.Fatal(err)
	}
	start, grade := p.Value(0), p.Value(2)
	p.Set(2, 4)
	if p.Step(time.Minute); start != 50 || grade != 3 || p.Value(0) != 70 {
		t.Errorf("y went from %g at grade %g to %g", start, grade, p.Value(0))
	}
}

func TestRangesAreGenerous(t *testing.T) {
	p, err := New("oven", ovens()["transfer"], nil)
	if err != nil {
		t.Fatal(err)
	}
	if y, u := p.Describe().Variables[0], p.Describe().Variables[1]; u.Low != -10 || u.High != 50 || y.High != 50+openSpan {
		t.Errorf("variables: %+v", p.Describe().Variables)
	}
}

func TestAnUnstableModelTrips(t *testing.T) {
	m := ovens()["arx"]
	m.Outputs[0].NARX.Linear[0] = 3
	p, err := New("oven", m, nil)
	if err != nil {
		t.Fatal(err)
	}
	p.Set(1, 21)
	if p.Step(time.Hour); !strings.Contains(p.Tripped(), "y diverged") {
		t.Errorf("tripped: %q", p.Tripped())
	}
}

func TestBadOptionsNameTheRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"y.nois=1":             `did you mean "y.noise"`,
		"lag=0":                "from 0.01 to 100",
		"gain=NaN":             "from -100 to 100",
		"u.range=5":            "LOW..HIGH",
		"u.range=0..Inf":       "LOW..HIGH",
		"u.range=0..5":         "set the option u.start",
		"u.point=both":         "read or write",
		"step=5":               "with its unit",
		"heartbeat.point=read": "of its own",
		"y.analyzer_delay=24h y.analyzer_cycle=1s": "lengthen y.analyzer_cycle",
	} {
		if _, err := New("oven", ovens()["transfer"], parseOptions(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
