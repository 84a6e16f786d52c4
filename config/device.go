package config

import (
	"time"

	"github.com/ctrld/ctrld/driver/modbus"
	"github.com/ctrld/ctrld/driver/opcua"
)

const (
	maxDevices = 1000
	minTimeout = time.Millisecond
	maxTimeout = 10 * time.Minute
)

// A Device has exactly one of Modbus and OPCUA, the URL to dial.
type Device struct {
	Name     string        `yaml:",name"`
	Modbus   string        `yaml:"modbus"`
	Unit     uint8         `yaml:"unit"` // default 1
	OPCUA    string        `yaml:"opcua"`
	Security string        `yaml:"security"`
	Timeout  time.Duration `yaml:"timeout"` // per request; default 1s
	// Heartbeat names a tag of this device that counts the scans whose writes succeeded.
	Heartbeat string `yaml:"heartbeat"`
}

func (d *Device) defaults() { d.Unit, d.Timeout = 1, time.Second }

func (d *Device) isModbus() bool { return d.Modbus != "" && d.OPCUA == "" }

func (d *Device) isOPCUA() bool { return d.OPCUA != "" && d.Modbus == "" }

func (k *checker) checkDevices() {
	for i := range k.Devices {
		d := &k.Devices[i]
		at := k.devices.at.Key(d.Name)
		between(at.Key("timeout"), d.Timeout, minTimeout, maxTimeout)
		switch oneOf(at, "modbus", "opcua") {
		case "modbus":
			failOn(at.Key("modbus"), modbus.CheckURL(d.Modbus))
			onlyFor(at.Key("security"), "OPC UA")
		case "opcua":
			failOn(at.Key("opcua"), opcua.CheckURL(d.OPCUA))
			onlyFor(at.Key("unit"), "Modbus")
			checkSecurity(at.Key("security"), d.Security)
		}
	}
}

func checkSecurity(at field, security string) {
	const remedy = `write "security: none" to accept a link that is neither signed nor encrypted`
	if required(at, "this ctrld cannot secure OPC UA, so "+remedy) && security != "none" {
		at.Fail("%q is not supported; %s", security, remedy)
	}
}

// failOn reports a driver's verdict, which names the value and the remedy itself.
func failOn(at field, err error) {
	if err != nil {
		at.Fail("%v", err)
	}
}

func onlyFor(at field, protocol string) {
	if at.Written() {
		at.Fail("%q applies to %s devices only; remove the key", at.Node().Text(), protocol)
	}
}

// deviceOf gives a tag's device, or nil.
func (k *checker) deviceOf(t *Tag) *Device {
	if i, ok := k.devices.index[t.Device]; ok {
		return &k.Devices[i]
	}
	return nil
}
