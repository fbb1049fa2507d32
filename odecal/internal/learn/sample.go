package learn

import (
	"context"
	"math"
	"slices"

	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/odecal/internal/refine"
	"github.com/odecal/odecal/odecal/internal/states"
	"github.com/odecal/odecal/odecal/series"
)

// thin returns the observations if the variables have at most so many measurements,
// and otherwise about that many: every k-th while the curves stay resolved, then some
// of the runs, then windows of each that include its end.
func thin(p Problem, most int) *series.Observations {
	const perBandwidth, leastRuns, windows = 5, 8, 6
	d, bandwidth, length, total := p.Layout.Variables, math.Inf(1), 0.0, 0
	for _, c := range p.Curves[:d] {
		bandwidth = min(bandwidth, c.Choices()[0].Bandwidth)
	}
	for _, run := range p.Obs.Runs {
		if from, to, ok := states.Span(run); ok {
			length += to - from
			for _, s := range run.Series[:d] {
				total += s.Len()
			}
		}
	}
	if total <= most {
		return p.Obs
	}
	runs := len(p.Obs.Runs)
	stride := max(1, min((total+most-1)/most, int(float64(total/d)*bandwidth/length/perBandwidth), total/d/runs/20))
	share := min(1, float64(most*stride)/float64(total))
	kept := min(runs, max(leastRuns, int(share*float64(runs))))
	share *= float64(runs) / float64(kept)

	out := *p.Obs
	out.Runs = slices.Clone(out.Runs)
	for r, run := range out.Runs {
		out.Runs[r].Series = slices.Clone(run.Series)
		from, to := run.Span()
		n := float64(max(1, windows/kept))
		for j, s := range run.Series[:d] {
			var part series.Series
			for i := (s.Len() - 1) % stride; i >= 0 && i < s.Len() && r*kept/runs != (r+1)*kept/runs; i += stride {
				if _, place := math.Modf(n * (to - s.Times[i]) / (to - from)); share > 0.7 || place < share {
					part.Times, part.Values = append(part.Times, s.Times[i]), append(part.Values, s.Values[i])
				}
			}
			out.Runs[r].Series[j] = part
		}
	}
	return &out
}

// polish refits forms to as much of the data as their cost allows, and without
// drift if they need none. It leaves out a rival that fails, and keeps the order.
func (l *learner) polish(ctx context.Context, forms []form) ([]form, error) {
	const work = 2e9 // of one pass over the data
	var all *refine.Data
	if l.thinned {
		width := float64(len(forms[0].fit.Params) + l.Layout.States())
		all = refine.NewData(l.Layout, thin(l.Problem, max(len(l.data.Points), int(work/(2000+width*width)))), l.Curves, forms[0].fit.Data.Noise)
		forms = forms[:max(1, min(len(forms), 100_000/len(all.Points)))]
	}
	polished, err := parallel.Map(ctx, len(forms), func(i int) (form, error) {
		f := forms[i]
		if all != nil {
			fit, err := f.fit.Transfer(ctx, all)
			if err == nil {
				fit, err = fit.BestDrift(ctx)
			}
			if err != nil && i > 0 {
				return form{}, nil
			} else if err == nil {
				f.fit = fit
			}
		}
		if f.fit.Drift <= refine.Tight {
			if fit, err := f.fit.Refit(ctx, f.fit.Data, refine.Exact); err == nil && fit.Deviance < f.fit.Deviance+10 {
				f.fit = fit
			}
		}
		return f, nil
	})
	return slices.DeleteFunc(polished, func(f form) bool { return f.fit == nil }), err
}
