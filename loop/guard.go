package loop

// guard is the only way from an output's target to a write. What it lets through
// is finite, within the tag's range and within its rate limit.
func (o *output) guard(orders *Orders) {
	if !finite(o.Target) {
		o.Target = o.Command
	}
	o.Command = o.tag.spec.Range.clamp(approach(o.Command, o.Target, o.maxStep))
	o.tag.write(o.Command, orders)
}

// write orders a value in engineering units, unless the tag's type cannot hold it.
func (t *tag) write(value float64, orders *Orders) {
	if raw, fits := t.spec.Type.Round(t.spec.Scale.Raw(value)); fits {
		orders.Writes = append(orders.Writes, Write{Tag: t.index, Raw: raw})
	}
}
