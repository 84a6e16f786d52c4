package config

// Estimation is the part of an MPC's keys that sets up its estimator.
type Estimation struct{}

// Sensing is the part of a CV's keys that says how it is measured.
type Sensing struct{}

func (k *checker) checkEstimation(field, *Controller) {}

func (k *checker) checkSensing(field, *CV) {}
