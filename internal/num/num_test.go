package num

import (
	"math"
	"testing"
)

func TestFinite(t *testing.T) {
	if !Finite() || !Finite(0, -math.MaxFloat64) || Finite(1, math.NaN()) || Finite(math.Inf(-1)) {
		t.Error("Finite is wrong")
	}
}

func TestAppend(t *testing.T) {
	for v, want := range map[float64]string{0: "0", 1234567890.5: "1234567890.5", 1e-4: "0.0001", -1e-5: "-1e-05", 1e21: "1e+21"} {
		if got := string(Append(nil, v)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
