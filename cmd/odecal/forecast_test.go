package main

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
)

// equationsOf returns the file of a model fitted to a table.
func equationsOf(t *testing.T, table string) string {
	t.Helper()
	model := filepath.Join(t.TempDir(), "model")
	if _, _, err := execute(t, "fit", table, "--method", "equations", "--out", model); err != nil {
		t.Fatal(err)
	}
	return model
}

func TestForecastToAHorizonOrAtDates(t *testing.T) {
	model := equationsOf(t, decay(t))
	for _, args := range [][]string{{"--horizon", "10"}, {file(t, "day\n2024-02-10\n"), "--measurements"}} {
		table := printed(t, append([]string{"forecast", model}, args...)...)
		for _, name := range []string{"New York", "New York_low", "New York_high"} {
			if got := table.Column(name)[table.Len()-1]; !(math.Abs(got-math.Exp(-4)) < 1e-3) {
				t.Errorf("%v: %s ends at %v, want %v", args, name, got, math.Exp(-4))
			}
		}
	}
}

func TestBacktestAtADate(t *testing.T) {
	out, _, err := execute(t, "backtest", decay(t), "--method", "equations", "--cutoffs", "2024-01-21", "--horizon", "1")
	var model, last float64
	_, scanErr := fmt.Sscanf(out, "variable,measurements,model,last_value,line,coverage\nNew York,1,%g,%g,", &model, &last)
	if want := math.Exp(-2) - math.Exp(-2.1); err != nil || scanErr != nil || model > 1e-4 || math.Abs(last-want) > 1e-12 {
		t.Errorf("got %v and\n%s\nwant the last value to be off by %v", err, out, want)
	}
	if _, _, err := execute(t, "backtest", decay(t), "--cutoffs", "20"); !strings.Contains(fmt.Sprint(err), "not a date") {
		t.Errorf("a number among dates gives %v", err)
	}
}

func TestABlowUpLeavesBlankRowsAndFails(t *testing.T) {
	table := "t,x\n"
	for i := range 40 {
		table += fmt.Sprintf("%v,%v\n", float64(i)/50, 1/(1-float64(i)/50))
	}
	out, _, err := execute(t, "simulate", equationsOf(t, file(t, table)), file(t, "t,x\n0,1\n0.5,\n2,\n"), "--band", "0.9")
	var x float64
	if _, scanErr := fmt.Sscanf(out, "t,x,x_low,x_high\n0,1,1,1\n0.5,%g,", &x); scanErr != nil || math.Abs(x-2) > 0.01 || !strings.HasSuffix(out, "\n2,,,\n") {
		t.Errorf("printed\n%s", out)
	}
	var when float64
	if _, scanErr := fmt.Sscanf(fmt.Sprint(err), "run 1 stops at t %g, in x:", &when); scanErr != nil || math.Abs(when-1) > 0.01 {
		t.Errorf("got %v, want a stop at time 1", err)
	}
}
