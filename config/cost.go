package config

import "time"

// A CVCost is what a CV counts for in an MPC.
type CVCost struct {
	// Weight multiplies the squared error, as a share of the tag's range; default 1.
	Weight float64 `yaml:"weight"`
	// Response is the time constant of the reference trajectory; 0 aims straight at the setpoint.
	Response time.Duration `yaml:"response"`
}

// An MVCost is what an MV counts for in an MPC.
type MVCost struct {
	// MoveWeight multiplies the squared move, as a share of the tag's range; default 0.1.
	MoveWeight float64 `yaml:"move_weight"`
}

func (v *CV) defaults() { v.Weight = 1 }

func (v *MV) defaults() { v.MoveWeight = 0.1 }

func (k *checker) checkCVCost(at field, v *CV) {
	positive(at.Key("weight"), v.Weight)
	notNegative(at.Key("response"), v.Response)
}

func (k *checker) checkMVCost(at field, v *MV) { notNegative(at.Key("move_weight"), v.MoveWeight) }
