package model

import (
	"strings"
	"time"
)

// The stored types spell version 1 of the file, so that the exported ones are free
// to change. A key must be present unless its tag lets it be omitted.

type storedModel struct {
	Version int `json:"version"`
	storedPlain
	Bank *storedBank `json:"bank,omitzero"`
}

// A storedPlain is a model that is no bank.
type storedPlain struct {
	Period    storedDuration   `json:"period,omitzero"`
	Inputs    []storedVariable `json:"inputs"`
	Outputs   []storedOutput   `json:"outputs"`
	Equations *storedEquations `json:"equations,omitzero"`
}

type storedVariable struct {
	Name    string     `json:"name"`
	Unit    string     `json:"unit,omitzero"`
	Range   [2]float64 `json:"range,omitzero"`
	Nominal float64    `json:"nominal,omitzero"`
}

type storedOutput struct {
	storedVariable
	Value    string           `json:"value,omitzero"`
	Scores   *storedScores    `json:"scores,omitzero"`
	Transfer []storedTransfer `json:"transfer,omitzero"`
	NARX     *storedNARX      `json:"narx,omitzero"`
}

type storedScores struct {
	FreeRun float64 `json:"free_run" yaml:"free_run"`
	OneStep float64 `json:"one_step" yaml:"one_step"`
}

type storedTransfer struct {
	Input       string         `json:"input"`
	Gain        float64        `json:"gain"`
	Lag         storedDuration `json:"lag,omitzero"`
	Lag2        storedDuration `json:"lag2,omitzero"`
	Lead        storedDuration `json:"lead,omitzero"`
	Delay       storedDuration `json:"delay,omitzero"`
	Integrating bool           `json:"integrating,omitzero"`
}

type storedNARX struct {
	Center float64      `json:"center"`
	Scale  float64      `json:"scale"`
	Order  int          `json:"order"`
	Terms  []storedTerm `json:"terms"`
	Bias   float64      `json:"bias"`
	Linear []float64    `json:"linear"`
	Units  []storedUnit `json:"units,omitzero"`
	Noise  []float64    `json:"noise,omitzero"`
}

type storedTerm struct {
	Input  string         `json:"input"`
	Center float64        `json:"center"`
	Scale  float64        `json:"scale"`
	Delay  int            `json:"delay"`
	Lags   int            `json:"lags"`
	Filter storedDuration `json:"filter,omitzero"`
}

type storedUnit struct {
	Bias    float64   `json:"bias"`
	Weights []float64 `json:"weights"`
	Gain    float64   `json:"gain"`
}

// storedDuration is written as "5m" rather than "5m0s".
type storedDuration time.Duration

func (d storedDuration) MarshalText() ([]byte, error) {
	text := time.Duration(d).String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return []byte(text), nil
}

func (d *storedDuration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	*d = storedDuration(parsed)
	return err
}

func storeModel(m *Model) storedModel {
	return storedModel{fileVersion, storePlain(m), storeBank(m.Bank)}
}

func storePlain(m *Model) storedPlain {
	return storedPlain{
		Equations: storeEquations(m.Equations),
		Period:    storedDuration(m.Period),
		Inputs:    convertEach(m.Inputs, storeVariable),
		Outputs:   convertEach(m.Outputs, storeOutput),
	}
}

func (s storedModel) model() *Model {
	m := s.storedPlain.model()
	m.Bank = s.Bank.bank()
	return m
}

func (s storedPlain) model() *Model {
	return &Model{
		Equations: s.Equations.equations(),
		Period:    time.Duration(s.Period),
		Inputs:    convertEach(s.Inputs, storedVariable.variable),
		Outputs:   convertEach(s.Outputs, storedOutput.output),
	}
}

func storeVariable(v Variable) storedVariable {
	return storedVariable{Name: v.Name, Unit: v.Unit, Range: [2]float64{v.Low, v.High}, Nominal: v.Nominal}
}

func (s storedVariable) variable() Variable {
	return Variable{Name: s.Name, Unit: s.Unit, Low: s.Range[0], High: s.Range[1], Nominal: s.Nominal}
}

func storeOutput(o Output) storedOutput {
	s := storedOutput{
		storedVariable: storeVariable(o.Variable),
		Value:          o.Value,
		Scores:         (*storedScores)(o.Scores),
		Transfer:       convertEach(o.Transfer, storeTransfer),
	}
	if n := o.NARX; n != nil {
		s.NARX = &storedNARX{
			Center: n.Center, Scale: n.Scale, Order: n.Order, Bias: n.Bias, Linear: n.Linear,
			Terms: convertEach(n.Terms, func(t Term) storedTerm {
				return storedTerm{t.Input, t.Center, t.Scale, t.Delay, t.Lags, storedDuration(t.Filter)}
			}),
			Units: convertEach(n.Units, func(u Unit) storedUnit { return storedUnit(u) }),
			Noise: n.Noise,
		}
	}
	return s
}

func (s storedOutput) output() Output {
	o := Output{
		Variable: s.variable(),
		Value:    s.Value,
		Scores:   (*Scores)(s.Scores),
		Transfer: convertEach(s.Transfer, storedTransfer.transfer),
	}
	if n := s.NARX; n != nil {
		o.NARX = &NARX{
			Center: n.Center, Scale: n.Scale, Order: n.Order, Bias: n.Bias, Linear: n.Linear,
			Terms: convertEach(n.Terms, func(t storedTerm) Term {
				return Term{t.Input, t.Center, t.Scale, t.Delay, t.Lags, time.Duration(t.Filter)}
			}),
			Units: convertEach(n.Units, func(u storedUnit) Unit { return Unit(u) }),
			Noise: n.Noise,
		}
	}
	return o
}

func storeTransfer(t Transfer) storedTransfer {
	return storedTransfer{
		Input: t.Input, Gain: t.Gain, Integrating: t.Integrating,
		Lag: storedDuration(t.Lag), Lag2: storedDuration(t.Lag2),
		Lead: storedDuration(t.Lead), Delay: storedDuration(t.Delay),
	}
}

func (s storedTransfer) transfer() Transfer {
	return Transfer{
		Input: s.Input, Gain: s.Gain, Integrating: s.Integrating,
		Lag: time.Duration(s.Lag), Lag2: time.Duration(s.Lag2),
		Lead: time.Duration(s.Lead), Delay: time.Duration(s.Delay),
	}
}

// convertEach gives nil for an empty list.
func convertEach[From, To any](list []From, convert func(From) To) []To {
	var converted []To
	for _, item := range list {
		converted = append(converted, convert(item))
	}
	return converted
}
