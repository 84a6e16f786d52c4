package main

import (
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func newRunCommand() *cobra.Command {
	var speed float64
	var logging logFlags
	cmd := &cobra.Command{
		Use:   "run CONFIG",
		Short: "Run the daemon until SIGTERM",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := checkSpeed(cmd, speed); err != nil {
				return err
			}
			log, err := logging.logger(cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			system, err := loadSystem(args[0], speed)
			if err != nil {
				return err
			}
			for _, warning := range warnings(system.config) {
				log.Warn(warning)
			}
			finishRecords, err := system.recordStepTests(log)
			if err != nil {
				return err
			}
			defer finishRecords()
			// A closed terminal or log pipe must not end control.
			signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
			service, err := system.start(system.config.Listen, log)
			if err != nil {
				return err
			}
			<-cmd.Context().Done()
			service.Stop()
			return nil
		},
	}
	cmd.Flags().Float64Var(&speed, "speed", 1, "plant time over real time, to match a simulated plant")
	logging.add(cmd, "info")
	return cmd
}
