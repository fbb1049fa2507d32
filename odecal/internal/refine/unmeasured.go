package refine

import (
	"context"
	"slices"
)

// Bridged returns the data with the segments of each run joined across its gaps.
// A variable that was never measured has no other way to be known after one.
func (d *Data) Bridged() *Data {
	out := *d
	out.Segments = slices.Clone(d.Segments)
	for k := 1; k < len(out.Segments); k++ {
		if before, s := &out.Segments[k-1], &out.Segments[k]; !s.Joined && before.Run == s.Run {
			s.Joined, before.To, before.times = true, s.From, append(slices.Clip(before.times), s.From)
		}
	}
	return &out
}

// Carried returns d.Guess with the given states carried from each segment to the next
// by the equation, while the others keep returning to their guesses.
func (d *Data) Carried(ctx context.Context, f Evaluator, states []int) []float64 {
	n, starts, s := d.Layout.States(), slices.Clone(d.Guess), d.newShooter(0, false)
	s.f = f
	for k, segment := range d.Segments {
		if d.Last(k) {
			continue
		}
		end := starts[k*n:][:n]
		if path, err := s.shoot(ctx, k, end, []float64{segment.From, segment.To}); err == nil {
			end = path[1]
		}
		for _, i := range states {
			starts[(k+1)*n+i] = end[i]
		}
	}
	return starts
}
