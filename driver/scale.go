package driver

// A Scale maps a device's raw numbers, such as A/D counts, linearly onto
// engineering units. The zero Scale leaves values as they are.
type Scale struct {
	RawLow, RawHigh float64
	Low, High       float64
}

// Engineering converts a raw number to engineering units.
func (s Scale) Engineering(raw float64) float64 {
	if s.RawLow == s.RawHigh {
		return raw
	}
	return s.Low + (raw-s.RawLow)*(s.High-s.Low)/(s.RawHigh-s.RawLow)
}

// Raw converts engineering units to the device's number, without rounding.
func (s Scale) Raw(value float64) float64 {
	if s.RawLow == s.RawHigh {
		return value
	}
	return s.RawLow + (value-s.Low)*(s.RawHigh-s.RawLow)/(s.High-s.Low)
}
