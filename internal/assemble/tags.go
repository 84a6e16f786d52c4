package assemble

import (
	"github.com/ctrld/ctrld/config"
	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/loop"
)

func tagSpec(t *config.Tag) loop.TagSpec {
	spec := loop.TagSpec{
		Name: t.Name, Device: t.Device, Unit: t.Unit, Type: t.Type, Range: limits(t.Range),
		StaleAfter: t.StaleAfter, Expression: t.Expression,
	}
	if t.Raw != nil {
		spec.Scale = driver.Scale{RawLow: t.Raw.Low, RawHigh: t.Raw.High, Low: t.Range.Low, High: t.Range.High}
	}
	if a := t.Analyzer; a != nil {
		spec.Analyzer = &loop.AnalyzerSpec{Cycle: a.Cycle, Delay: a.Delay, Counter: a.Counter}
	}
	return spec
}
