package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ctrld/ctrld/hil"
	"github.com/ctrld/ctrld/hil/plant"
	"github.com/ctrld/ctrld/model"
)

func newPlantCommand() *cobra.Command {
	var (
		options  hil.ServeOptions
		settings []string
		asJSON   bool
	)
	cmd := &cobra.Command{
		Use:   "plant PLANT|MODEL",
		Short: "Serve a simulated plant over Modbus or OPC UA",
		Long: "Serve a simulated plant until interrupted. Plants: " + strings.Join(hil.Plants(), ", ") + ", or any model file.\n\n" +
			"With no address, batch serves Modbus on 127.0.0.1:5020, the others serve\nOPC UA on 127.0.0.1:4840, and a model serves both.",
		Example: "  ctrld plant batch --set initiator=0.0126\n" +
			"  ctrld plant slurry --modbus :5020 --opcua :4840 --speed 60 --set analyzer=slow\n" +
			"  ctrld plant slurry --dcs --fault link=loss@10m --fault link=none@12m\n" +
			"  ctrld plant oven.model.json --set gain=1.2 --set temperature.noise=0.1",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(hil.Plants(), cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			p, err := preparePlant(args[0], settings)
			if err != nil {
				return invalid(err)
			}
			options = withUsualAddress(options, args[0])
			if options.Speed == 0 {
				return invalid(errors.New("speed 0 would stop the plant; use a number above 0"))
			}
			if err := options.Validate(); err != nil {
				return invalid(err)
			}
			if err := options.CheckFaults(p); err != nil {
				return invalid(err)
			}
			server, err := hil.Serve(p, options)
			if errors.Is(err, syscall.EADDRINUSE) {
				return fmt.Errorf("%w; is another plant running? Choose another address with --modbus or --opcua", err)
			} else if err != nil {
				return err
			}
			defer server.Close()
			if err := printPlantPoints(cmd.OutOrStdout(), server, asJSON); err != nil {
				return err
			}
			return server.Run(cmd.Context())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Modbus, "modbus", "", "serve Modbus TCP on `ADDR`: HOST:PORT, or :PORT for loopback")
	flags.StringVar(&options.OPCUA, "opcua", "", "serve OPC UA on `ADDR`: HOST:PORT, or :PORT for loopback")
	flags.StringVar(&options.Serial, "serial", "", "serve Modbus RTU on the serial device `DEV`")
	flags.BoolVar(&options.DCS, "dcs", false, "put a simulated DCS in front of the plant")
	flags.StringArrayVar(&options.Faults, "fault", nil, "inject `NAME=KIND[@TIME]` into a point or the link, at a plant time; repeatable")
	flags.Float64Var(&options.Speed, "speed", 1, "run `N` times faster than real time")
	flags.Var(newDuration(&options.Watchdog, 0), "watchdog", "let the heartbeat stand still for at least this plant `time`")
	flags.Uint64Var(&options.Seed, "seed", 1, "seed `N` of the instruments' noise")
	flags.BoolVar(&options.Noise, "noise", true, "add noise to the readings")
	flags.StringArrayVar(&settings, "set", nil, "set an option, a disturbance or an MV at the start, as `NAME=VALUE`; repeatable")
	flags.BoolVar(&asJSON, "json", false, "print the addresses and points as JSON")
	return cmd
}

// withUsualAddress picks, when no address is given, the protocol that such a plant would speak.
func withUsualAddress(o hil.ServeOptions, name string) hil.ServeOptions {
	switch {
	case o.Modbus != "" || o.OPCUA != "" || o.Serial != "":
	case name == "batch":
		o.Modbus = "127.0.0.1:5020"
	case slices.Contains(hil.Plants(), name):
		o.OPCUA = "127.0.0.1:4840"
	default:
		o.Modbus, o.OPCUA = "127.0.0.1:5020", "127.0.0.1:4840"
	}
	return o
}

// preparePlant builds a plant with the settings that are options, and applies the others as inputs.
func preparePlant(name string, settings []string) (plant.Plant, error) {
	optionNames, isOption, err := plantOptions(name)
	if err != nil {
		return nil, err
	}
	var inputs []string
	options := map[string]string{}
	for _, setting := range settings {
		switch key, value, ok := strings.Cut(setting, "="); {
		case !ok:
			return nil, fmt.Errorf("--set %s: write NAME=VALUE", setting)
		case isOption(key):
			options[key] = value
		default:
			inputs = append(inputs, setting)
		}
	}
	p, err := hil.NewPlant(name, options)
	if err != nil {
		return nil, err
	}
	for _, setting := range inputs {
		if err := setPlantInput(p, setting, optionNames); err != nil {
			return nil, fmt.Errorf("--set %s: %w", setting, err)
		}
	}
	return p, nil
}

// plantOptions tells a plant's options from its inputs. Only a built-in plant's can be listed.
func plantOptions(name string) (names []string, isOption func(string) bool, err error) {
	names, err = hil.PlantOptions(name)
	if err != nil {
		m, err := model.Load(name)
		if err != nil {
			_, err = hil.NewPlant(name, nil) // whose message also names the built-in plants
		}
		return nil, func(key string) bool {
			return !slices.ContainsFunc(m.Inputs, func(v model.Variable) bool { return v.Name == key })
		}, err
	}
	return names, func(key string) bool { return slices.Contains(names, key) }, nil
}

func setPlantInput(p plant.Plant, setting string, optionNames []string) error {
	name, text, _ := strings.Cut(setting, "=")
	d := p.Describe()
	if !slices.Contains(d.Inputs(), name) {
		return fmt.Errorf("plant %s has no %q; use one of %s", d.Name, name, strings.Join(slices.Concat(optionNames, d.Inputs()), ", "))
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return fmt.Errorf("%q is not a number; write it without a unit, as in 0.5", text)
	}
	variable, err := d.Input(name, value)
	if err != nil {
		return err
	}
	p.Set(variable, value)
	return nil
}

func printPlantPoints(w io.Writer, server *hil.Server, asJSON bool) error {
	if asJSON {
		return printJSON(w, struct {
			Modbus string      `json:"modbus,omitempty"`
			OPCUA  string      `json:"opcua,omitempty"`
			Points []hil.Point `json:"points"`
		}{server.ModbusURL(), server.OPCUAURL(), server.Points()})
	}
	if url := server.ModbusURL(); url != "" {
		fmt.Fprintln(w, "modbus:", url)
	}
	if url := server.OPCUAURL(); url != "" {
		fmt.Fprintln(w, "opcua:", url)
	}
	table := newTable(w)
	fmt.Fprintln(table, "\nPOINT\tUNIT\tTYPE\tACCESS\tMODBUS\tOPC UA")
	for _, p := range server.Points() {
		access := "read"
		if p.Writable {
			access = "read, write"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", p.Name, p.Unit, p.Type, access, p.Modbus, p.OPCUA)
	}
	return table.Flush()
}
