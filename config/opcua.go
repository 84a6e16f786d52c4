package config

import "github.com/ctrld/ctrld/driver/opcua"

// An OPCUALink is the part of a device that only OPC UA has.
type OPCUALink struct {
	OPCUA    string `yaml:"opcua"`
	Security string `yaml:"security"`
}

func (k *checker) checkOPCUA(at field, d *Device) {
	failOn(at.Key("opcua"), opcua.CheckURL(d.OPCUA))
	checkSecurity(at.Key("security"), d.Security)
}

func refuseOPCUAKeys(at field) { onlyFor(at.Key("security"), "OPC UA") }

func checkSecurity(at field, security string) {
	const remedy = `write "security: none" to accept a link that is neither signed nor encrypted`
	if required(at, "this ctrld cannot secure OPC UA, so "+remedy) && security != "none" {
		at.Fail("%q is not supported; %s", security, remedy)
	}
}
