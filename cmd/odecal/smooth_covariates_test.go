package main

import (
	"slices"
	"testing"

	"github.com/odecal/odecal/odecal/series"
)

func TestCovariatesFollowTheirRuns(t *testing.T) {
	obs, err := (&series.Table{
		Runs: []string{"a", "a", "b", "b"}, Times: []float64{1, 2, 1, 2},
		Names: []string{"weight", "x"}, Columns: [][]float64{{70, 70, 55, 55}, {1, 2, 3, 4}},
	}).Observations()
	if err != nil {
		t.Fatal(err)
	}
	query := &series.Table{Runs: []string{"b", "a", "b"}, Times: []float64{0, 5, 9}}
	addCovariates(query, obs, obs.Covariates())
	if got := query.Column("weight"); !slices.Equal(got, []float64{55, 70, 55}) {
		t.Errorf("the weights are %v", got)
	}
}
