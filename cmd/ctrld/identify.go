package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/ctrld/ctrld/internal/dataset"
	"github.com/ctrld/ctrld/model/fit"
)

type identifyFlags struct {
	columns dataset.Selection
	options fit.Options
	out     string
	json    bool
}

func newIdentifyCommand() *cobra.Command {
	var f identifyFlags
	cmd := &cobra.Command{
		Use:   "identify DATA --inputs A,B --outputs Y --out MODEL",
		Short: "Fit a model to logged plant data",
		Long: `Fit a model to a CSV file with a header and a row per sample.

Times come from a column named "time", in seconds or RFC 3339, or from --period.
Leave an output's cell empty where it was not measured. The last quarter of the
data is held out, and the scores are root-mean-square errors on it.`,
		Example: "  ctrld identify steps.csv --inputs heater --outputs temperature --out reactor.model.json",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return runIdentify(cmd, args[0], f) },
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&f.columns.Inputs, "inputs", nil, "`columns` that act on the plant: MVs and DVs")
	flags.StringSliceVar(&f.columns.Outputs, "outputs", nil, "`columns` to predict")
	flags.DurationVar(&f.columns.Period, "period", 0, "time between rows, when the data has no time column")
	flags.StringVar(&f.out, "out", "", "model `file` to write")
	flags.StringVar((*string)(&f.options.Kind), "kind", string(fit.Auto), "arx, narx or auto")
	flags.IntVar(&f.options.Order, "order", 0, "past values of the output (default: chosen from the data)")
	flags.IntVar(&f.options.Lags, "lags", 0, "past values of each input (default: chosen from the data)")
	flags.IntVar(&f.options.Delay, "delay", 1, "periods until an input first shows in an output")
	flags.IntVar(&f.options.Hidden, "hidden", 0, "tanh units of a narx (default 4)")
	flags.Uint64Var(&f.options.Seed, "seed", 0, "seed of a narx's starting weights")
	flags.BoolVar(&f.json, "json", false, "print the scores as JSON")
	for _, name := range []string{"inputs", "outputs", "out"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	return cmd
}

func runIdentify(cmd *cobra.Command, path string, f identifyFlags) error {
	if f.options.Delay < 1 {
		return invalid(fmt.Errorf("--delay is %d; an input shows in the next row at the earliest, so use 1 or more", f.options.Delay))
	}
	if err := checkModelDestination(f.out, path); err != nil {
		return invalid(err)
	}
	data, err := dataset.Read(path, f.columns)
	if err != nil {
		return invalid(err)
	}
	if n := len(data.Records); n > 1 {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s: gaps in time split the data into %d records; nothing is fitted across a gap\n", path, n)
	}
	result, err := fit.Model(cmd.Context(), data, f.options)
	if cmd.Context().Err() != nil {
		return errors.New("interrupted; no model was written")
	}
	if err != nil {
		return invalid(fmt.Errorf("cannot fit %s: %w", path, err))
	}
	for _, warning := range result.Warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
	if err := result.Model.Save(f.out); err != nil {
		return err
	}
	summary := summarizeFit(f.out, result)
	if f.json {
		return printJSON(cmd.OutOrStdout(), summary)
	}
	return summary.print(cmd.OutOrStdout())
}

// checkModelDestination fails before the fit, which may be long, and guards the data.
func checkModelDestination(out, data string) error {
	if dir, err := os.Stat(filepath.Dir(out)); err != nil || !dir.IsDir() {
		return fmt.Errorf("--out %s: there is no directory %s; create it first", out, filepath.Dir(out))
	}
	existing, err := os.Stat(out)
	if out == "" || (err == nil && existing.IsDir()) {
		return fmt.Errorf("--out %q is not a file name; use one such as reactor.model.json", out)
	}
	if source, _ := os.Stat(data); os.SameFile(existing, source) {
		return fmt.Errorf("--out %s would overwrite the data; name another file", out)
	}
	return nil
}

type fitSummary struct {
	Model    string         `json:"model"`
	Period   float64        `json:"period"` // s
	Outputs  []fittedOutput `json:"outputs"`
	Warnings []string       `json:"warnings"`
}

type fittedOutput struct {
	Name    string   `json:"name"`
	Unit    string   `json:"unit"`
	Kind    fit.Kind `json:"kind"`
	Order   int      `json:"order"`
	Lags    int      `json:"lags"`
	Delay   int      `json:"delay"`
	Hidden  int      `json:"hidden"`
	FreeRun float64  `json:"free_run"`
	OneStep float64  `json:"one_step"`
}

func summarizeFit(path string, result *fit.Result) fitSummary {
	s := fitSummary{Model: path, Period: result.Model.Period.Seconds(), Warnings: append([]string{}, result.Warnings...)}
	for _, out := range result.Model.Outputs {
		kind, term := fit.ARX, out.NARX.Terms[0]
		if len(out.NARX.Units) > 0 {
			kind = fit.NARX
		}
		s.Outputs = append(s.Outputs, fittedOutput{
			Name: out.Name, Unit: out.Unit, Kind: kind,
			Order: out.NARX.Order, Lags: term.Lags, Delay: term.Delay, Hidden: len(out.NARX.Units),
			FreeRun: out.Scores.FreeRun, OneStep: out.Scores.OneStep,
		})
	}
	return s
}

func (s fitSummary) print(w io.Writer) error {
	table := newTable(w)
	fmt.Fprintln(table, "OUTPUT\tKIND\tORDER\tLAGS\tDELAY\tHIDDEN\tFREE-RUN RMSE\tONE-STEP RMSE\tUNIT")
	for _, o := range s.Outputs {
		fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%d\t%d\t%.4g\t%.4g\t%s\n", o.Name, o.Kind, o.Order, o.Lags, o.Delay, o.Hidden, o.FreeRun, o.OneStep, o.Unit)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "Wrote %s, at a period of %g s.\n", s.Model, s.Period)
	return err
}
