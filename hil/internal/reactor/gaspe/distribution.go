package gaspe

import (
	"math"
	"time"
)

const (
	gridPoints, gridStart, gridStep = 101, 2.0, 0.05 // in log10 of g/mol
	// Nothing depends on the distribution, and it changes over hours.
	distributionStep = 10 * time.Second
)

var gridMasses = func() (masses [gridPoints]float64) {
	for i := range masses {
		masses[i] = math.Pow(10, gridStart+gridStep*float64(i))
	}
	return masses
}()

type distribution struct {
	density [gridPoints]float64
	behind  time.Duration
}

func (d *distribution) at(logMass float64) float64 {
	return d.density[int(math.Round((logMass-gridStart)/gridStep))]
}

// blend replaces a share of the bed with the polymer now being made. Each site
// type makes a Flory distribution, ln 10 (M/Mj)² exp(-M/Mj).
func (d *distribution) blend(x []float64, k *rates, share float64) {
	d.behind = 0
	if !(share > 0) {
		return
	}
	for i := range d.density {
		d.density[i] *= 1 - share
	}
	for j := range k.site {
		s := site(x, j)
		weight, perMean := math.Ln10*share*k.site[j].growth*s[sY0]/k.polymer(), s[sY0]/s[sY1]
		for i, mass := range gridMasses {
			z := mass * perMean
			d.density[i] += weight * z * z * math.Exp(-z)
		}
	}
}
