package grade

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func spline() *Model {
	return &Model{Outputs: []Sum{{Constant: 1, Terms: []Term{
		{Input: 1, Low: 2, High: 4, Knots: []float64{0.25, 0.5}, Coefficients: []float64{1, 2, 3, 64, 8}},
	}}}}
}

func TestEvalGoesOnStraight(t *testing.T) {
	// By hand: at u = 0 the value is 2 and the slope -11; at u = 1 they are 8 and 20.
	for z, want := range map[float64]float64{-2: 24, 2: 2, 3: 2.375, 4: 8, 8: 48} {
		got := []float64{0}
		if spline().Eval(got, []float64{math.NaN(), z}); math.Abs(got[0]-want) > 1e-12 {
			t.Errorf("f(%g) = %g, want %g", z, got[0], want)
		}
	}
}

func TestModelRoundTrips(t *testing.T) {
	var fromJSON, fromGob Model
	var b bytes.Buffer
	for _, err := range []error{
		json.NewEncoder(&b).Encode(spline()), json.Unmarshal(b.Next(b.Len()), &fromJSON),
		gob.NewEncoder(&b).Encode(spline()), gob.NewDecoder(&b).Decode(&fromGob),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(spline(), &fromJSON) + cmp.Diff(spline(), &fromGob); diff != "" {
		t.Error(diff)
	}
}

func TestValidate(t *testing.T) {
	if err := spline().Validate(2, 1); err != nil {
		t.Fatal(err)
	}
	if spline().Validate(2, 2) == nil || (*Model)(nil).Validate(2, 1) == nil {
		t.Error("a missing output was accepted")
	}
	for name, spoil := range map[string]func(*Sum, *Term){
		"constant":          func(s *Sum, _ *Term) { s.Constant = math.Inf(1) },
		"input too large":   func(_ *Sum, t *Term) { t.Input = 2 },
		"negative input":    func(_ *Sum, t *Term) { t.Input = -1 },
		"empty range":       func(_ *Sum, t *Term) { t.High = t.Low },
		"range of NaN":      func(_ *Sum, t *Term) { t.Low = math.NaN() },
		"missing knot":      func(_ *Sum, t *Term) { t.Knots = t.Knots[:1] },
		"knot outside":      func(_ *Sum, t *Term) { t.Knots[1] = 2 },
		"no coefficients":   func(_ *Sum, t *Term) { t.Coefficients = nil },
		"a NaN coefficient": func(_ *Sum, t *Term) { t.Coefficients[3] = math.NaN() },
	} {
		m := spline()
		if spoil(&m.Outputs[0], &m.Outputs[0].Terms[0]); m.Validate(2, 1) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
