package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/hil/internal/points"
	"github.com/ctrld/ctrld/hil/internal/rig"
	"github.com/ctrld/ctrld/hil/plant"
)

const (
	shortHoldShare = 0.75
	// lookAhead is how many periods a reading's trend is carried towards its ceiling.
	lookAhead = 3
)

var (
	boldness = []float64{0.4, 1, 0.7, 1}
	kickHold = [2]time.Duration{40 * time.Minute, 2 * time.Hour}
)

// A tester works a plant as a control engineer would: through its points alone.
type tester struct {
	recipe
	rig     *rig.Rig
	random  *rand.Rand
	valves  []*valve
	gauges  []*gauge // of the outputs
	watched []*gauge // of the ceilings
}

// A valve is an MV under test.
type valve struct {
	swing
	channel
	nominal, level float64
	until          time.Duration
}

// A gauge is an instrument and its readings, one per period.
type gauge struct {
	channel
	late     int // periods from a sample to its result
	every    int // periods between results
	filter   time.Duration
	value    float64
	readings []float64
}

// A channel is a point, with what its data sheet says.
type channel struct {
	point int
	title string
	plant.Variable
	counts uint16
}

// stepTest runs the test and gives its log as CSV.
func (r recipe) stepTest() ([]byte, error) {
	t, err := r.newTester()
	if err != nil {
		return nil, err
	}
	var moves [][]float64
	for now := time.Duration(0); now < r.length; now += r.period {
		t.advance(now)
		if trip := t.rig.Tripped(); trip != "" {
			return nil, fmt.Errorf("the step test tripped the plant after %v: %s; lower its swings or ceilings", now, trip)
		}
		for _, g := range slices.Concat(t.gauges, t.watched) {
			if g.filter == 0 {
				g.value = t.read(g.channel)
			}
			g.readings = append(g.readings, g.value)
		}
		row, err := t.move(now)
		if err != nil {
			return nil, err
		}
		moves = append(moves, row)
	}
	return t.log(moves)
}

func (r recipe) newTester() (*tester, error) {
	p, err := r.plant.New(r.options)
	if err != nil {
		return nil, err
	}
	sheet := p.Describe()
	t := &tester{recipe: r, rig: rig.New(p, rig.Options{Seed: r.seed, Noise: true}), random: rand.New(rand.NewPCG(r.seed, 0))}
	// An MV is described as an instrument of itself.
	find := func(name string) *gauge {
		in := plant.Instrument{Source: name}
		if i := slices.IndexFunc(sheet.Instruments, func(in plant.Instrument) bool { return in.Name == name }); i >= 0 {
			in = sheet.Instruments[i]
		}
		source, ok := sheet.Index(in.Source)
		point := slices.IndexFunc(t.rig.Points(), func(p points.Point) bool { return p.Name == name })
		if !ok || point < 0 {
			err = fmt.Errorf("the plant has no point %q", name)
			return &gauge{}
		}
		v := sheet.Variables[source]
		return &gauge{channel: channel{point, fmt.Sprintf("%s [%s]", name, v.Unit), v, in.Counts}, late: int(in.Delay / r.period), every: max(int(in.Period/r.period), 1)}
	}
	for _, mv := range r.mvs {
		c := find(mv.name).channel
		t.valves = append(t.valves, &valve{swing: mv, channel: c, nominal: t.read(c)})
	}
	for _, name := range r.outputs {
		g := find(name)
		g.filter, g.value = r.filters[name], t.read(g.channel)
		t.gauges = append(t.gauges, g)
	}
	for _, c := range r.ceilings {
		t.watched = append(t.watched, find(c.instrument))
	}
	return t, err
}

// advance runs the plant, and any filters once a second.
func (t *tester) advance(to time.Duration) {
	for len(t.filters) > 0 && t.rig.Now() < to {
		t.rig.Advance(t.rig.Now() + time.Second)
		for _, g := range t.gauges {
			if g.filter > 0 {
				g.value += (1 - math.Exp(-1/g.filter.Seconds())) * (t.read(g.channel) - g.value)
			}
		}
	}
	t.rig.Advance(to)
}

func (t *tester) read(c channel) float64 {
	raw := t.rig.Read(c.point).Value
	if c.counts == 0 {
		return raw
	}
	return c.Low + (c.High-c.Low)*raw/float64(c.counts)
}

// move steps each MV whose hold is over, and gives all their read-backs. Near a
// ceiling every MV goes back to where it started, for the rest of its hold.
func (t *tester) move(now time.Duration) ([]float64, error) {
	backOff := t.nearCeiling()
	var row []float64
	for _, v := range t.valves {
		t.step(v, now)
		if backOff {
			v.level = 0
		}
		if err := t.write(v, v.nominal*(1+v.level)); err != nil {
			return nil, err
		}
		row = append(row, t.read(v.channel))
	}
	return row, nil
}

func (t *tester) write(v *valve, value float64) error {
	if i, ok := t.rig.Variable(t.upsets[v.name]); ok {
		upset := t.rig.Variables()[i]
		return t.rig.Set(upset.Name, min(max(value, upset.Low), upset.High))
	}
	value = min(max(value, v.Low), v.High)
	if outcome := t.rig.Write(v.point, value); outcome != driver.OK {
		return fmt.Errorf("writing %g to %s: %v", value, v.name, outcome)
	}
	return nil
}

func (t *tester) step(v *valve, now time.Duration) {
	spell := int(now / t.spell)
	if len(t.kicks) > 0 && now%t.spell == 0 {
		if kick, ok := t.kicks[spell%len(t.kicks)][v.name]; ok {
			v.level, v.until = kick*(1-t.random.Float64()/4), now+t.duration(kickHold)
		}
	}
	if now < v.until {
		return
	}
	hold, size := t.shortHold, boldness[spell%len(boldness)]
	if t.random.Float64() > shortHoldShare {
		hold, size = t.longHold, size*t.longShare
	}
	v.level, v.until = size*(t.random.Float64()*(v.up+v.down)-v.down), now+t.duration(hold)*max(t.slower[v.name], 1)
}

func (t *tester) duration(between [2]time.Duration) time.Duration {
	return between[0] + time.Duration(t.random.Int64N(int64(between[1]-between[0])))
}

func (t *tester) nearCeiling() bool {
	for i, g := range t.watched {
		now, before := g.readings[len(g.readings)-1], g.readings[max(len(g.readings)-2, 0)]
		if now+lookAhead*max(now-before, 0) > t.ceilings[i].limit {
			return true
		}
	}
	return false
}

// log puts each analyzer result in the row at which its sample was taken.
func (t *tester) log(moves [][]float64) ([]byte, error) {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', 7, 64) }
	header := []string{"time [s]"}
	for _, v := range t.valves {
		header = append(header, v.title)
	}
	for _, g := range t.gauges {
		header = append(header, g.title)
	}
	table := [][]string{header}
	for k, values := range moves {
		row := []string{strconv.FormatFloat(float64(k)*t.period.Seconds(), 'f', -1, 64)}
		for _, value := range values {
			row = append(row, number(value))
		}
		for _, g := range t.gauges {
			cell := ""
			if k+g.late < len(g.readings) && (k+g.late)%g.every == 0 {
				cell = number(g.readings[k+g.late])
			}
			row = append(row, cell)
		}
		table = append(table, row)
	}
	var text bytes.Buffer
	err := csv.NewWriter(&text).WriteAll(table)
	return text.Bytes(), err
}
