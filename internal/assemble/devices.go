package assemble

import (
	"fmt"

	"github.com/ctrld/ctrld/config"
	"github.com/ctrld/ctrld/driver"
	"github.com/ctrld/ctrld/driver/modbus"
)

// Devices makes a driver for each device of a config, in order. None is connected.
func Devices(cfg *config.Config) ([]driver.Device, error) {
	devices := make([]driver.Device, len(cfg.Devices))
	for i, d := range cfg.Devices {
		var err error
		if points := cfg.Points(d.Name); d.Modbus != "" {
			devices[i], err = modbus.New(modbus.Options{URL: d.Modbus, Unit: d.Unit, Timeout: d.Timeout}, points)
		} else {
			devices[i], err = newOPCUADevice(cfg, &d)
		}
		if err != nil {
			return nil, fmt.Errorf("device %q: %w", d.Name, err)
		}
	}
	return devices, nil
}
