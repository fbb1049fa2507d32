package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/odecal/series"
)

func backtestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backtest TABLE...",
		Short: "Refit up to a few cut-offs, and print the forecasts' errors beside those of naive ones",
		Args:  operands(1, math.MaxInt),
	}
	var opts odecal.BacktestOptions
	reading := readFlags(cmd)
	read, f := modelFlags(cmd, reading), cmd.Flags()
	cutoffs := f.StringSlice("cutoffs", nil,
		"the `times`, or dates such as 2024-01-31, up to which a model sees the data (default: three in the later half)")
	f.Float64Var(&opts.Horizon, "horizon", 0,
		"how far each forecast goes, in units of `time` (default: to the next cut-off)")
	f.Float64Var(&opts.Band, "band", 0.9, "the `probability` with which the bands should hold a measurement")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		obs, fit, err := read(paths)
		if err != nil {
			return err
		}
		tellRoles(cmd, reading, obs, slices.Concat(fit.Inputs, fit.Steps)...)
		opts.Fit = fit
		for _, text := range *cutoffs {
			t, err := parseTime(obs.Clock, text)
			if err != nil {
				return fmt.Errorf("--cutoffs: %w", err)
			}
			opts.Cutoffs = append(opts.Cutoffs, t)
		}
		result, err := odecal.Backtest(cmd.Context(), obs, opts)
		if err != nil {
			return err
		}
		warn(cmd, result.Warnings())
		return printRows(cmd, scoreRows(result.Scores()))
	}
	return cmd
}

// parseTime reads a number, or an ISO 8601 date if the clock has dates.
func parseTime(clock series.Clock, text string) (float64, error) {
	if !clock.Dates {
		t, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return 0, fmt.Errorf("%q is not a number, as the table's times are", text)
		}
		return t, nil
	}
	for _, layout := range []string{time.DateOnly, time.DateTime, "2006-01-02T15:04:05", time.RFC3339} {
		if date, err := time.ParseInLocation(layout, text, time.FixedZone("", clock.Offset)); err == nil {
			return series.Days(date), nil
		}
	}
	return 0, fmt.Errorf("%q is not a date such as 2024-01-31 or 2024-01-31T12:00:00", text)
}

func scoreRows(scores []odecal.Score) [][]string {
	rows := [][]string{{"variable", "measurements", "model", "last_value", "line", "coverage"}}
	for _, s := range scores {
		row := []string{s.Variable, strconv.Itoa(s.Measurements)}
		rows = append(rows, append(row, numbers(s.Model, s.LastValue, s.Line, s.Coverage)...))
	}
	return rows
}
