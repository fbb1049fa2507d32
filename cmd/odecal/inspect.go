package main

import (
	"bufio"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/odecal/odecal/internal/csvtext"
	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

func parametersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "parameters MODEL",
		Short: "Print the constants, with standard errors and 95% intervals",
		Args:  operands(1, 1),
	}
	profile := cmd.Flags().Bool("profile", false,
		"take the intervals from profile likelihoods, and say what the data do not determine")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		model, err := odecal.Load(args[0])
		if err != nil {
			return err
		}
		estimates := model.Estimates()
		if *profile {
			estimates, err = model.Profile(cmd.Context())
		}
		if err != nil {
			return err
		}
		for _, finding := range estimates.Findings {
			cmd.PrintErrln(finding)
		}
		warn(cmd, estimates.Warnings)
		rows := [][]string{{"name", "run", "value", "standard_error", "low", "high"}}
		for _, e := range estimates.Rows {
			rows = append(rows, append([]string{e.Name, e.Run}, numbers(e.Value, e.StdErr, e.Low, e.High)...))
		}
		return printRows(cmd, rows)
	}
	return cmd
}

func residualsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "residuals MODEL",
		Short: "Print each measurement beside its fitted value",
		Args:  operands(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			model, err := odecal.Load(args[0])
			if err != nil {
				return err
			}
			residuals, err := model.Residuals(cmd.Context())
			if err != nil {
				return err
			}
			warn(cmd, residuals.Warnings)
			header := []string{"run", residuals.Clock.Label(), "variable", "measured", "fitted", "standardised"}
			if slices.ContainsFunc(residuals.Rows, func(r odecal.Residual) bool { return r.Censored != 0 }) {
				header = append(header, "censored")
			}
			rows, sides := [][]string{header}, map[series.Censoring]string{series.Below: "below", series.Above: "above"}
			for _, r := range residuals.Rows {
				row := append([]string{r.Run, residuals.Clock.Format(r.Time), r.Variable},
					numbers(r.Measured, r.Fitted, r.Standardised)...)
				rows = append(rows, append(row, sides[r.Censored])[:len(header)])
			}
			return printRows(cmd, rows)
		},
	}
}

func compareCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "compare MODEL...",
		Short: "Print the likelihood, the evidence and the error of models of the same data",
		Args:  operands(1, math.MaxInt),
		RunE: func(cmd *cobra.Command, paths []string) error {
			var models []*odecal.Model
			for _, path := range paths {
				model, err := odecal.Load(path)
				if err != nil {
					return err
				}
				models = append(models, model)
			}
			comparison, err := odecal.Compare(cmd.Context(), models...)
			if err != nil {
				return err
			}
			warn(cmd, comparison.Warnings)
			rows := [][]string{{"model", "parameters", "log_likelihood", "log_evidence", "weight", "error"}}
			for k, s := range comparison.Rows {
				scores := numbers(s.Parameters, s.LogLikelihood, s.LogEvidence, s.Weight, s.Error)
				rows = append(rows, append([]string{paths[k]}, scores...))
			}
			return printRows(cmd, rows)
		},
	}
}

// numbers writes values at full precision, with NaN blank.
func numbers(values ...float64) []string {
	cells := make([]string, len(values))
	for i, v := range values {
		switch {
		case math.IsInf(v, 1):
			cells[i] = "Inf" // a spreadsheet would evaluate +Inf
		case !math.IsNaN(v):
			cells[i] = string(num.Append(nil, v))
		}
	}
	return cells
}

// printRows writes a table that has text in it.
func printRows(cmd *cobra.Command, rows [][]string) error {
	out := bufio.NewWriter(cmd.OutOrStdout())
	for _, row := range rows {
		_, _ = out.WriteString(csvtext.Line(row...)) // an error sticks, and is reported by the flush
	}
	return out.Flush()
}
