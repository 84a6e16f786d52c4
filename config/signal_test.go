package config

import (
	"testing"
)

func TestEachSignalMistakeGivesOneError(t *testing.T) {
	base := parse(t, fixture, readFile(t, fixture))
	for tags, want := range map[string]string{
		`x: {expression: "core +"}`:                            `in "core +", column 7: a value is missing`,
		`x: {expression: ""}`:                                  `a value is missing`,
		`x: {expression: "coer * 2"}`:                          `did you mean "core"?`,
		`TT-1: {expression: "1"}, x: {expression: "TT-1 * 2"}`: `as in 'TT-1'`,
		`x: {expression: y}, y: {expression: x}`:               `x needs y needs x`,
		`core: {bad_when: "core > 1"}`:                         `core needs core`,
		`x: {expression: core, device: plc}`:                   `this one is computed`,
		`x: {expression: core, analyzer: {cycle: 1min}}`:       `this one is computed`,
		`x: {expression: purity, filter: 1s}`:                  `holds an analyzer's results`,
		`x: {expression: core, vote: {tags: [feed, jacket]}}`:  `both expression and vote`,
		`x: {vote: {need: 2}}`:                                 `tags: is missing`,
		`x: {vote: {tags: [feed]}}`:                            `2 to 9 tags`,
		`x: {vote: {tags: [feed, feed]}}`:                      `twice`,
		`x: {vote: {tags: [feed, jakcet]}}`:                    `did you mean "jacket"?`,
		`x: {vote: {tags: [core, jacket]}}`:                    `the same unit`,
		`x: {vote: {tags: [feed, jacket], need: 3}}`:           `use 1 to 2`,
		`feed: {sensor: {type: S}}`:                            `unknown sensor "S"`,
		`feed: {sensor: {type: K}}`:                            `cold_junction: is missing`,
		`feed: {sensor: {type: T, cold_junction: 500}}`:        `outside the range of type T`,
		`feed: {sensor: {type: K, cold_junction: coer}}`:       `did you mean "core"?`,
		`feed: {sensor: {type: Pt100, cold_junction: 0}}`:      `thermocouples only`,
		`feed: {sensor: {type: Pt100}, unit: bar}`:             `no unit of temperature`,
		`feed: {sensor: {type: Pt100}, ne43: true}`:            `bare sensor`,
		`feed: {sensor: {type: Pt100, span: [0, 400]}}`:        `raw: is missing`,
		`core: {sensor: {type: Pt100}}`:                        `span: is missing`,
		`results: {ne43: true}`:                                `range: is missing`,
		`feed: {cut_off: 1}`:                                   `no effect without square_root`,
		`feed: {square_root: true, cut_off: 30}`:               `outside the tag's range`,
		`feed: {filter: -1s}`:                                  `negative`,
		`steam: {filter: 1s}`:                                  `loops.inner.output writes the tag`,
		`purity: {spike: 1}`:                                   `holds an analyzer's results`,
		`purity: {analyzer: {ready: stirrer}}`:                 `marks results already`,
		`purity: {analyzer: {stale_after: 1min}}`:              `shorter than the cycle`,
		`purity: {analyzer: {age: feed, delay: null}}`:         `usual age`,
		`purity: {analyzer: {ignore_when: "stirrer = 1"}}`:     `write "=="`,
		`jacket: {analyzer: {cycle: 1min, stamp: true}}`:       `Modbus has no time stamps`,

		`steam: {expression: core, device: null, address: null, type: null, order: null}`: `cannot be written`,
		`alive: {expression: core, device: null, address: null}`:                          `cannot be written`,
	} {
		_, err := build(base, parse(t, fixture, "tags: {"+tags+"}"))
		oneError(t, tags, err, want)
	}
}
