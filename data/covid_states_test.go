package data

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/odecal/odecal/internal/testenv"
)

func TestStatesAreTheCensusBureaus(t *testing.T) {
	rows := func(name string) (rows [][]string) {
		text, err := os.ReadFile(filepath.Join(testenv.DataDir(t), "us", name))
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(text)) {
			if !strings.Contains(line, "District of Columbia") && !strings.Contains(line, "Puerto Rico") {
				rows = append(rows, strings.Split(strings.TrimSpace(line), ","))
			}
		}
		return rows[1:]
	}
	neighbours, want := map[string][]string{}, map[string]State{}
	for _, r := range rows("state-adjacency.csv") {
		neighbours[r[0]], neighbours[r[2]] = append(neighbours[r[0]], r[2]), append(neighbours[r[2]], r[0])
	}
	for _, r := range rows("state-population-2019.csv") {
		population, _ := strconv.Atoi(r[2]) // a zero would differ
		want[r[0]] = State{population, neighbours[r[0]]}
	}
	if diff := cmp.Diff(want, States(), cmpopts.SortSlices(strings.Compare)); diff != "" {
		t.Error(diff)
	}
}
