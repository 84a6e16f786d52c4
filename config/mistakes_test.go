package config

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ctrld/ctrld/model"
)

// Each mistake is laid over the version 1 fixture.
var mistakes = []struct{ overlay, want string }{
	{`version: null`, `version: is missing`},
	{`version: 0`, `0 is not a version`},
	{`{version: 2, future: 1}`, `2 is newer than this ctrld`},
	{`scan: 0`, `scan: 0s is out of range`},
	{`scan: 100`, `100 has no unit`},
	{`scan: -1s`, `-1s is out of range`},
	{`listen: 9630`, `"9630" is not an address`},
	{`listen: "127.0.0.1:70000"`, `is not an address`},
	{`listen: "127.0.0.300:1"`, `is not an address`},
	{`state_dir: ""`, `state_dir: is empty`},
	{`tags: [a]`, `tags: found a list`},
	{`devices: 5`, `devices: found "5"`},
	{`devices: {plc: {modbus: "127.0.0.1:502"}}`, `plc.modbus: `},
	{`devices: {plc: {modbus: null}}`, `neither modbus nor opcua`},
	{`devices: {plc: {opcua: "opc.tcp://127.0.0.1"}}`, `both modbus and opcua`},
	{`devices: {plc: {unit: 256}}`, `from 0 to 255`},
	{`devices: {plc: {timeout: 0}}`, `timeout: 0s is out of range`},
	{`devices: {plc: {security: none}}`, `applies to OPC UA`},
	{`devices: {dcs: {opcua: "http://127.0.0.1"}}`, `not an OPC UA endpoint`},
	{`devices: {dcs: {security: sing}}`, `did you mean "sign"?`},
	{`devices: {dcs: {unit: 1}}`, `applies to Modbus`},
	{`devices: {plc: {heartbeat: alvie}}`, `did you mean "alive"?`},
	{`devices: {plc: {heartbeat: steam}}`, `also written by loops.inner.output (line 31`},
	{`devices: {plc: {heartbeat: results}}`, `is a tag of device "dcs"`},
	{`devices: {plc: {heartbeat: stirrer}}`, `is one bit`},
	{`tags: {alive: {range: [0, 100]}}`, `a heartbeat counts`},
	{`tags: {alive: {address: "input:9"}}`, `read-only`},
	{`tags: {alive: {address: 40002}}`, `"40002" overlaps "40001" of tag "steam"`},
	{`{devices: {twin: {modbus: "tcp://127.0.0.1:1502", unit: 3, heartbeat: x}}, tags: {x: {device: twin, address: 40003}}}`, `overlaps "holding:2"`},
	{`{devices: {dcs: {heartbeat: results}}, tags: {results: {address: "ns=2;s=FC3"}}}`, `both are written`},
	{`tags: {" x": {device: plc, address: 30009}}`, `starts or ends with a space`},
	{`tags: {"x\u200b": {device: plc, address: 30009}}`, `does not print`},
	{`tags: {core: {device: pcl}}`, `no device "pcl"; did you mean "plc"?`},
	{`tags: {core: {device: null}}`, `device: is missing`},
	{`tags: {core: {address: null}}`, `address: is missing`},
	{`tags: {core: {address: "inputs:1"}}`, `"inputs:1"`},
	{`tags: {feed: {address: FI1}}`, `not an OPC UA node id`},
	{`tags: {steam: {type: float}}`, `did you mean "float32"?`},
	{`tags: {steam: {order: cdab}}`, `did you mean "CDAB"?`},
	{`tags: {stirrer: {type: int16}}`, `one bit`},
	{`tags: {feed: {type: float32}}`, `applies to Modbus`},
	{`tags: {feed: {order: ABCD}}`, `applies to Modbus`},
	{`tags: {core: {range: null}}`, `that raw maps onto`},
	{`tags: {core: {raw: [5, 5]}}`, `[5, 5] is empty`},
	{`tags: {core: {raw: [0, 70000]}}`, `does not fit type uint16`},
	{`tags: {steam: {range: [100, 0]}}`, `[100, 0] is crossed`},
	{`tags: {steam: {range: [-1e308, 1e308]}}`, `too wide`},
	{`tags: {steam: {range: null}}`, `as an output`},
	{`tags: {steam: {range: null, rnage: [0, 100]}}`, `did you mean "range"?`},
	{`tags: {steam: {type: uint16, range: [-10, 100]}}`, `does not fit type uint16`},
	{`tags: {steam: {address: 30005}}`, `read-only`},
	{`tags: {steam: {safe: 101}}`, `101 is outside the tag's range, [0, 100]`},
	{`tags: {steam: {safe: null}}`, `no effect without a safe value`},
	{`tags: {steam: {safe_after: -1s}}`, `negative`},
	{`tags: {steam: {max_rate: -1}}`, `negative`},
	{`tags: {steam: {analyzer: {cycle: 1min}}}`, `marks a measurement`},
	{`tags: {feed: {stale_after: 10ms}}`, `shorter than the scan`},
	{`tags: {feed: {range: null}}`, `as a DV`},
	{`tags: {purity: {range: null}}`, `as a CV`},
	{`tags: {purity: {analyzer: {cycle: null}}}`, `cycle: is missing`},
	{`tags: {purity: {analyzer: {delay: -1s}}}`, `negative`},
	{`tags: {purity: {analyzer: {counter: purity}}}`, `analyzer's own tag`},
	{`tags: {purity: {analyzer: {counter: result}}}`, `did you mean "results"?`},
	{`loops: {outer: {period: 250ms}}`, `250ms is not a multiple of the scan, 100ms; use 200ms or 300ms`},
	{`loops: {outer: {period: 0}}`, `not above zero`},
	{`loops: {outer: {period: 2d}}`, `too long`},
	{`loops: {outer: {mode: atuo}}`, `did you mean "auto"?`},
	{`loops: {outer: {pv: null}}`, `pv: is missing`},
	{`loops: {outer: {pv: cor}}`, `did you mean "core"?`},
	{`loops: {outer: {setpoint: 200}}`, `outside the PV's range`},
	{`loops: {outer: {setpoint_rate: -1}}`, `negative`},
	{`loops: {outer: {output: steam}}`, `both output and cascade`},
	{`loops: {outer: {cascade: iner}}`, `no loop "iner"`},
	{`loops: {outer: {cascade: outer}}`, `circle`},
	{`loops: {inner: {output: null, cascade: outer}}`, `circle, outer ← inner ← outer`},
	{`loops: {third: {pv: core, cascade: inner, pid: {gain: 1}}}`, `one master`},
	{`loops: {third: {pv: core, output: steam, pid: {gain: 1}}}`, `"steam" is also written by loops.inner.output`},
	{`tags: {jacket: {range: null}}`, `outer.limits: is missing`},
	{`loops: {outer: {limits: [0, 170]}}`, `outside the range of "jacket"`},
	{`loops: {inner: {output: jacket}}`, `also the loop's PV`},
	{`loops: {inner: {limits: [80, 0]}}`, `crossed`},
	{`loops: {inner: {limits: [0, 101]}}`, `outside the range of "steam"`},
	{`loops: {inner: {max_move: -1}}`, `negative`},
	{`loops: {inner: {pid: null}}`, `pid: is missing`},
	{`loops: {inner: {pid: {gain: 0}}}`, `0 would have no effect`},
	{`loops: {inner: {pid: {gain: null, gian: 1}}}`, `did you mean "gain"?`},
	{`loops: {inner: {pid: {integral: -1s}}}`, `negative`},
	{`loops: {inner: {pid: {derivative: -1s}}}`, `negative`},
	{`loops: {inner: {pid: {filter: -1s}}}`, `negative`},
	{`loops: {inner: {pid: {setpoint_weight: 2}}}`, `use 0 to 1`},
	{`loops: {inner: {feedforward: {tag: steam, gain: 1}}}`, `own output`},
	{`loops: {outer: {feedforward: {gain: null}}}`, `gain: is missing`},
	{`loops: {outer: {feedforward: {lag: -1s}}}`, `negative`},
	{`controllers: {column: {mode: on}}`, `choose from off, shadow, active`},
	{`controllers: {column: {period: 30050ms}}`, `not a multiple`},
	{`controllers: {column: {period: 0}}`, `not above zero`},
	{`controllers: {column: {return_after: 0}}`, `out of range`},
	{`controllers: {column: {mpc: null}}`, `neither mpc nor gmv`},
	{`controllers: {column: {cv: null}}`, `cv: is missing`},
	{`controllers: {column: {mv: [reflux]}}`, `one entry per name`},
	{`controllers: {column: {cv: {purity: null, purty: {setpoint: 96}}}}`, `did you mean "purity"?`},
	{`controllers: {column: {cv: {jacket: {setpoint: 9}}}}`, `"jacket" is not an output of the model`},
	{`controllers: {column: {cv: {purity: {setpoint: null, limits: null}}}}`, `a setpoint, limits`},
	{`controllers: {column: {cv: {purity: {setpoint: 93}}}}`, `outside the CV's limits`},
	{`controllers: {column: {cv: {purity: {setpoint: 5}}}}`, `outside the tag's range`},
	{`controllers: {column: {cv: {purity: {limits: null, setpoint: 85}}}}`, `trip limits`},
	{`controllers: {column: {cv: {purity: {trip: [95, 100]}}}}`, `cuts into`},
	{`controllers: {column: {cv: {purity: {limits: [99, 94]}}}}`, `crossed`},
	{`controllers: {column: {cv: {purity: {weight: 0}}}}`, `not above zero`},
	{`controllers: {column: {cv: {purity: {response: -1s}}}}`, `negative`},
	{`controllers: {column: {mv: {purity: {}}}}`, `also a CV`},
	{`controllers: {column: {mv: {reflux: {limits: [0, 60]}}}}`, `outside the range`},
	{`controllers: {column: {mv: {reflux: {move_weight: -1}}}}`, `negative`},
	{`controllers: {column: {mv: {reflux: null, relux: {}}}}`, `did you mean "reflux"?`},
	{`controllers: {column: {mv: {steam: {}}, mpc: {model: {transfer: {purity: {steam: {gain: 1}}}}}}}`, `also written by controllers.column.mv.steam`},
	{`controllers: {column: {mpc: {model: {transfer: {purity: {reflux: null}}}}}}`, `"reflux" is not an input of the model`},
	{`controllers: {column: {mpc: {model: {transfer: {purity: {reflux: null, relux: {gain: 1}}}}}}}`, `no such tag; did you mean "reflux"?`},
	{`controllers: {column: {cv: {jacket: {setpoint: 9}}, mpc: {model: {transfer: {jacket: {feed: {gain: 1}}}}}}}`, `no MV acts on "jacket"`},
	{`controllers: {column: {mpc: {model: {transfer: null}}}}`, `transfer: is missing`},
	{`controllers: {column: {mpc: {model: {transfer: {pressure: {vent: null}}}}}}`, `has no paths`},
	{`controllers: {column: {mpc: {model: {transfer: {purity: {feed: {gain: 0}}}}}}}`, `no effect`},
	{`controllers: {column: {mpc: {model: {transfer: {purity: {feed: {lag: -1s}}}}}}}`, `negative`},
	{`controllers: {column: {mpc: {model: {transfer: {purity: {feed: {lag: 0, lag2: 0}}}}}}}`, `pure derivative`},
	{`controllers: {column: {mpc: {model: {transfer: {purity: {feed: {delay: 100d}}}}}}}`, `more than 10000 periods`},
	{`controllers: {column: {mpc: {model: {transfer: {purity: {reflux: {delay: 10min}}}}}}}`, `end before a move reaches`},
	{`controllers: {column: {mpc: {model: null}}}`, `model: is missing`},
	{`controllers: {column: {mpc: {model: absent.json}}}`, `absent.json`},
	{`controllers: {column: {mpc: {model: [1]}}}`, `neither a file name nor a model`},
	{`controllers: {column: {mpc: {horizon: 0}}}`, `use 1 to 1000`},
	{`controllers: {column: {mpc: {horizon: 1000000000}}}`, `use 1 to 1000`},
	{`controllers: {column: {mpc: {moves: 21}}}`, `more than the horizon`},
	{`controllers: {column: {mpc: {moves: 0}}}`, `not above zero`},
	{`controllers: {column: {mpc: {horizon: 1000, moves: 500}}}`, `too many to solve for`},
	{`controllers: {column: {mpc: {iterations: 0}}}`, `use 1 to 100`},
	{`controllers: {kettle: {period: 20s}}`, `differs from the model's period; use 10s`},
	{`{scan: 3s, loops: null, controllers: {column: null}}`, `the model's period, 10s, is not a multiple`},
	{`controllers: {kettle: {cv: {jacket: {setpoint: 9}}}}`, `gmv controls one CV, not 2`},
	{`controllers: {kettle: {cv: {core: {setpoint: null, limits: [1, 2]}}}}`, `limits alone`},
	{`{controllers: {column: null, kettle: {mv: {reflux: {}}}}}`, `gmv moves one MV`},
	{`{controllers: {column: null, kettle: {mv: {steam: null, reflux: {}}}}}`, `but the MV is "reflux"`},
	{`controllers: {kettle: {gmv: {model: null}}}`, `model: is missing`},
	{`controllers: {kettle: {gmv: {model: {b: 1}}}}`, `a: is missing`},
	{`controllers: {kettle: {gmv: {model: {a: [2, 1], b: 1}}}}`, `does not start with 1`},
	{`controllers: {kettle: {gmv: {model: {a: 1, b: [1, -1]}}}}`, `adds up to 0`},
	{`controllers: {kettle: {gmv: {model: {a: 1, b: [0, 1]}}}}`, `add 1 to delay`},
	{`controllers: {kettle: {gmv: {model: {a: 1, b: 1, c: [1, -1]}}}}`, `unit circle`},
	{`controllers: {kettle: {gmv: {model: {a: 1, b: 1, delay: 0}}}}`, `use 1 to 1000`},
	{`controllers: {kettle: {gmv: {p: [1, -2]}}}`, `unit circle`},
	{`controllers: {kettle: {gmv: {p: []}}}`, `has 0 coefficients`},
	{`controllers: {kettle: {gmv: {q: -1}}}`, `below zero`},
	{`controllers: {kettle: {gmv: {q: high}}}`, `not a finite number`},
	{`controllers: {kettle: {gmv: {r: 0}}}`, `adds up to 0`},
	{`controllers: {kettle: {gmv: {self_tune: {forgetting: 0.9}}}}`, `more than 0.9`},
	{`controllers: {kettle: {gmv: {self_tune: {dead_zone: -1}}}}`, `negative`},
}

// oneError checks that a mistake gave one line, which holds want and none of the secrets.
func oneError(t *testing.T, mistake string, err error, want string, secrets ...string) {
	t.Helper()
	holds := func(text string) bool { return strings.Contains(err.Error(), text) }
	if err == nil || !holds(want) || holds("\n") || slices.ContainsFunc(secrets, holds) {
		t.Errorf("%s\ngot  %v\nwant %s", mistake, err, want)
	}
}

func TestEachMistakeGivesOneError(t *testing.T) {
	base := parse(t, fixture, readFile(t, fixture))
	for _, m := range mistakes {
		_, err := build(base, parse(t, fixture, m.overlay))
		oneError(t, m.overlay, err, m.want)
	}
}

func TestAllMistakesComeAtOnceWithTheirLines(t *testing.T) {
	text := strings.NewReplacer(
		"unit: °C", "unti: °C", "period: 1s", "period: 1.05s", "[0, 80]", "[80, 0]", "horizon: 20", "horizon: many",
	).Replace(readFile(t, fixture))
	_, err := build(parse(t, fixture, text))
	equal(t, strings.Split(strings.ReplaceAll(fmt.Sprint(err), fixture, "f"), "\n"), []string{
		`f:12: tags.core: unknown key "unti"; did you mean "unit"?`,
		`f:24: loops.outer.period: 1.05s is not a multiple of the scan, 100ms; use 1s or 1.1s, or change the scan`,
		`f:31: loops.inner.limits: [80, 0] is crossed; put the low end first`,
		`f:39: controllers.column.mpc.horizon: "many" is not a finite number; write one such as 2.5 or 1e-3, without a unit`,
	})
}

func TestGMVRefusesOtherModelFiles(t *testing.T) {
	for want, change := range map[string]func(*model.Model, *model.NARX){
		"does not hold an ARX model": func(_ *model.Model, n *model.NARX) {
			n.Units = []model.Unit{{Weights: n.Linear, Gain: 1}}
		},
		"has 2 inputs": func(m *model.Model, n *model.NARX) {
			m.Inputs = append(m.Inputs, model.Variable{Name: "feed"})
			n.Terms, n.Linear = append(n.Terms, model.Term{Input: "feed", Scale: 1, Delay: 1, Lags: 1}), append(n.Linear, 1)
		},
	} {
		m, err := model.Load(filepath.Join("testdata", "v1", "kettle.model.json"))
		if err != nil {
			t.Fatal(err)
		}
		change(m, m.Outputs[0].NARX)
		dir := t.TempDir()
		if err := m.Save(filepath.Join(dir, "m.json")); err != nil {
			t.Fatal(err)
		}
		_, err = Load(fixture, Overlay{File: filepath.Join(dir, "s.yaml"), YAML: "controllers: {kettle: {gmv: {model: m.json}}}"})
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
