package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ctrld/ctrld/examples"
	"github.com/ctrld/ctrld/hil"
)

func newInitCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "init PLANT DIR",
		Short:     "Write an example config, models and scenarios to edit",
		Example:   "  ctrld init batch my-rig",
		Args:      cobra.ExactArgs(2),
		ValidArgs: hil.Plants(),
		RunE: func(cmd *cobra.Command, args []string) error {
			paths, err := writeExample(args[0], args[1])
			for _, path := range paths {
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
			return err
		},
	}
}

func writeExample(plant, dir string) ([]string, error) {
	if _, err := hil.PlantOptions(plant); err != nil {
		return nil, invalid(err)
	}
	paths, err := examples.Write(plant, dir)
	if err != nil {
		return nil, invalid(err)
	}
	return paths, nil
}
