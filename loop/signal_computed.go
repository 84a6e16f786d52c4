package loop

import (
	"time"

	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/internal/expr"
)

// A formula is an expression that is bound to tags.
type formula struct {
	expression *expr.Expr
	inputs     []*tag
	values     []float64
}

func (b *builder) formula(owner, text string) *formula {
	if text == "" {
		return nil
	}
	parsed, err := expr.Parse(text)
	if !b.require(err == nil, "tag %q: %v", owner, err) {
		return nil
	}
	f := &formula{expression: parsed, values: make([]float64, len(parsed.Names))}
	for _, name := range parsed.Names {
		f.inputs = append(f.inputs, b.tag(name))
	}
	return f
}

// evaluate gives a sample with the quality of the worst input and the time of the newest.
func (f *formula) evaluate(now time.Duration) driver.Sample {
	s := driver.GoodSample(0)
	s.At = now
	for i, t := range f.inputs {
		if t.unread() {
			return driver.BadSample(driver.NoData)
		}
		if t.Sample.Quality < s.Quality {
			s.Quality, s.Reason = t.Sample.Quality, t.Sample.Reason
		}
		if i == 0 || t.Sample.At > s.At {
			s.At = t.Sample.At
		}
		f.values[i] = t.Sample.Value
	}
	if s.Quality == driver.Bad {
		return driver.BadSample(s.Reason)
	}
	if s.Value = f.expression.Eval(f.values); !finite(s.Value) {
		return driver.BadSample(driver.NotFinite)
	}
	return s
}
