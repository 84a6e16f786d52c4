package config

import "github.com/ctrld/ctrld/driver/modbus"

// A ModbusLink is the part of a device that only Modbus has.
type ModbusLink struct {
	Modbus string `yaml:"modbus"`
	Unit   uint8  `yaml:"unit"` // default 1
}

func (k *checker) checkModbus(at field, d *Device) {
	failOn(at.Key("modbus"), modbus.CheckURL(d.Modbus))
}

func refuseModbusKeys(at field) { onlyFor(at.Key("unit"), "Modbus") }
