package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ctrld/ctrld/config"
	"github.com/ctrld/ctrld/hil"
)

func newTestCommand() *cobra.Command {
	var asJSON, overWire bool
	var speed float64
	var recordTo string
	cmd := &cobra.Command{
		Use:   "test SCENARIO...",
		Short: "Run scenarios against a simulated plant and check their expectations",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if err := checkSpeed(cmd, speed); err != nil {
				return err
			}
			scenarios, err := loadScenarios(paths)
			if err != nil {
				return err
			}
			var options hil.RunOptions
			if overWire {
				log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
				options.Wire = &hil.Wire{Speed: speed, Start: startOnWire("", log)}
			}
			if recordTo == "" {
				return runScenarios(cmd, scenarios, options, asJSON)
			}
			if len(scenarios) > 1 {
				return invalid(errors.New("--record takes the data of one scenario; name only that"))
			}
			var data rehearsal
			options.Watch = data.watch
			return errors.Join(runScenarios(cmd, scenarios, options, asJSON), data.save(recordTo))
		},
	}
	cmd.Flags().BoolVar(&overWire, "wire", false, "run through the real daemon and loopback sockets")
	cmd.Flags().Float64Var(&speed, "speed", 0, "with --wire, plant time over real time (default: a scan takes 10 ms)")
	cmd.Flags().StringVar(&recordTo, "record", "", "write the data of the scenario's step test to this CSV `file`")
	addJSONFlag(cmd, &asJSON)
	return cmd
}

func loadScenarios(paths []string) ([]*hil.Scenario, error) {
	scenarios, problems := make([]*hil.Scenario, len(paths)), make([]error, len(paths))
	for i, path := range paths {
		scenarios[i], problems[i] = hil.LoadScenario(path)
	}
	return scenarios, invalid(errors.Join(problems...))
}

func startOnWire(listen string, log *slog.Logger) func(*config.Config, float64) (hil.Daemon, error) {
	return func(cfg *config.Config, speed float64) (hil.Daemon, error) {
		system, err := newSystem(cfg, speed)
		if err != nil {
			return nil, err
		}
		return system.start(listen, log)
	}
}

func runScenarios(cmd *cobra.Command, scenarios []*hil.Scenario, options hil.RunOptions, asJSON bool) error {
	var results []*hil.Result
	failed := 0
	for _, scenario := range scenarios {
		result, err := scenario.Run(cmd.Context(), options)
		if err != nil {
			return err
		}
		if results = append(results, result); !result.Passed {
			failed++
		}
		if !asJSON {
			printResult(cmd.OutOrStdout(), result, scenario.Runs())
		}
	}
	if asJSON {
		if err := printJSON(cmd.OutOrStdout(), results); err != nil {
			return err
		}
	}
	if failed > 0 {
		return fmt.Errorf("failed: %d of %s", failed, count(len(results), "scenario"))
	}
	return nil
}

func verdict(passed bool) string {
	if passed {
		return "PASS"
	}
	return "FAIL"
}

func printResult(w io.Writer, result *hil.Result, runs []string) {
	fmt.Fprintln(w, verdict(result.Passed), result.Scenario)
	table := newTable(w)
	fmt.Fprintln(table, "  RUN\tCV\tIAE\tIAE % h\tOVERSHOOT\tSETTLING s\tFALLBACKS")
	for _, name := range runs {
		run := result.Runs[name]
		for _, cv := range slices.Sorted(maps.Keys(run.CV)) {
			score := run.CV[cv]
			fmt.Fprintf(table, "  %s\t%s\t%.5g\t%.3g\t%.4g\t%.0f\t%d\n",
				name, cv, score.IAE, score.RelativeIAE, score.Overshoot, score.Settling, run.Fallbacks)
		}
	}
	_ = table.Flush() // a closed pipe shows in the next write too
	for _, check := range result.Checks {
		fmt.Fprintf(w, "  %s %s: %.4g\n", verdict(check.Passed), check.Expectation, check.Value)
	}
}
