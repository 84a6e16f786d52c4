package dcs

import (
	"fmt"
	"math"
	"strconv"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/hil/plant"
)

const spares = 8

// A Tag is one of the DCS's own values.
type Tag struct {
	Name, Unit string
	// Type is Bool, Uint16, or Float64 for any real number.
	Type driver.Type
	Read func() float64
	// Write is nil for a read-only tag. It takes values from Low to High.
	Write     func(float64)
	Low, High float64
}

// Tags makes the DCS's tags: the handshake's, the spares, each loop's and each CV's.
// Call it once, since the tags that only store a value live in the result.
func (s *System) Tags() []Tag {
	tags := []Tag{
		flag("apc_request", &s.request), flag("apc_ready", &s.ready), readOnly(flag("apc_permit", &s.permit)),
		readOnly(word("heartbeat_echo", &s.echo)), readOnly(word("shed_count", &s.alarms)),
		word("apc_mode", new(float64)), word("apc_state", new(float64)), word("apc_reason", new(float64)),
	}
	for i := range spares {
		tags = append(tags, memory("spare_"+strconv.Itoa(i+1), "", 0))
	}
	for _, l := range s.loops {
		tags = append(tags, l.tags()...)
	}
	d := s.plant.Describe()
	for _, in := range d.Instruments {
		source, _ := d.Index(in.Source)
		if v, now := d.Variables[source], s.plant.Value(source); v.Role == plant.Output {
			tags = append(tags,
				memory(in.Name+"_apc_sp", v.Unit, now), memory(in.Name+"_apc_low", v.Unit, v.Low),
				memory(in.Name+"_apc_high", v.Unit, v.High), memory(in.Name+"_prediction", v.Unit, 0))
		}
	}
	for i := range tags {
		if store := tags[i].Write; store != nil {
			tags[i].Write = func(value float64) {
				store(value)
				s.decide()
			}
		}
	}
	return tags
}

func (l *loop) tags() []Tag {
	flow := func(name string, value *float64) Tag { return number(name, l.Unit, value, l.Low, l.High) }
	percent := func(name string, value *float64) Tag { return number(name, "%", value, 0, 100) }
	tags := []Tag{
		readOnly(flow("sp", &l.setpoint)), readOnly(flow("pv", &l.flow)), readOnly(percent("out", &l.output)),
		readOnly(mode("mode", &l.mode)), mode("target_mode", &l.target),
		status("high_limited", l.highLimited), status("low_limited", l.lowLimited),
		readOnly(flag("init_request", &l.initRequest)), flag("init_ack", &l.initAck),
		flow("local_sp", &l.local), percent("manual_out", &l.manual),
		flow("sp_low", &l.setpointLow), flow("sp_high", &l.setpointHigh),
		number("sp_rate", l.Unit+"/s", &l.rate, 0, math.MaxFloat32),
		percent("out_low", &l.outputLow), percent("out_high", &l.outputHigh),
		memory("apc_low", l.Unit, l.Low), memory("apc_high", l.Unit, l.High), memory("proposed", l.Unit, 0),
	}
	for i := range tags {
		tags[i].Name = l.Name + "_" + tags[i].Name
	}
	return tags
}

func number(name, unit string, value *float64, low, high float64) Tag {
	return Tag{name, unit, driver.Float64, func() float64 { return *value }, func(v float64) { *value = v }, low, high}
}

// memory is a tag that the DCS only stores, for operators and ctrld to share.
func memory(name, unit string, first float64) Tag {
	return number(name, unit, &first, -math.MaxFloat32, math.MaxFloat32)
}

func word(name string, value *float64) Tag {
	t := number(name, "", value, 0, math.MaxUint16)
	t.Type = driver.Uint16
	return t
}

func mode(name string, m *Mode) Tag {
	return Tag{name, "", driver.Uint16, func() float64 { return float64(*m) }, func(v float64) { *m = Mode(v) }, 0, float64(RCas)}
}

func status(name string, on func() bool) Tag {
	return Tag{Name: name, Type: driver.Bool, High: 1, Read: func() float64 {
		if on() {
			return 1
		}
		return 0
	}}
}

func flag(name string, on *bool) Tag {
	t := status(name, func() bool { return *on })
	t.Write = func(v float64) { *on = v != 0 }
	return t
}

func readOnly(t Tag) Tag {
	t.Write = nil
	return t
}

// ParseEntry reads what an operator enters: a number, a loop's mode, on or off.
func ParseEntry(text string) (float64, error) {
	words := map[string]float64{"off": 0, "on": 1, "man": float64(Man), "auto": float64(Auto), "rcas": float64(RCas)}
	if value, ok := words[text]; ok {
		return value, nil
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, fmt.Errorf("cannot enter %q; use a number, on, off, man, auto or rcas", text)
	}
	return value, nil
}
