package mechanism

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/odecal/odecal/odecal/internal/model"
	"github.com/odecal/odecal/odecal/series"
)

// explore fits a scheme, with the variations that could change its rank.
func (s *searcher) explore(ctx context.Context, first scheme) {
	const hopeless, perFlow = 40, 8 // the second is about the most that dropping a flow can gain
	if !s.try(ctx, first) || s.best.Score > s.Bar+hopeless+perFlow*float64(len(first.optional())) {
		return
	}
	s.prune(ctx)
	s.differ(ctx)
	s.diffuse(ctx)
}

// refine tries the finer variations.
func (s *searcher) refine(ctx context.Context) {
	if Positive(s.Obs, s.Layout.Variables) {
		other := s.best.scheme
		other.logNoise = !other.logNoise
		s.try(ctx, other)
	}
	s.share(ctx)
	s.followCovariates(ctx)
	s.prune(ctx)
	if s.best.scheme.process {
		other := s.best.scheme
		other.process = false
		s.try(ctx, other)
	} else {
		s.diffuse(ctx)
	}
}

// Positive reports whether all measurements of the first so many series are above zero.
func Positive(obs *series.Observations, variables int) bool {
	return !slices.ContainsFunc(obs.Runs, func(run series.Run) bool {
		return slices.ContainsFunc(run.Series[:variables], func(one series.Series) bool {
			return one.Len() > 0 && slices.Min(one.Values) <= 0
		})
	})
}

// prune drops the optional flows that the data do not need, the least clear first.
func (s *searcher) prune(ctx context.Context) {
	const clear, tries = 5, 2 // standard errors from zero, and single flows
	for dropped := true; dropped; {
		current, errs := s.best.scheme, s.best.Fit.StdErrs()
		z := map[string]float64{}
		for i, c := range s.best.Model.Constants() {
			z[c.Name] = math.Abs(c.Value) / errs[i]
			if c.Log {
				z[c.Name] = 1 / errs[i]
			}
		}
		weak := slices.DeleteFunc(current.optional(), func(name string) bool { return z[name] > clear })
		slices.SortStableFunc(weak, func(a, b string) int { return cmp.Compare(z[a], z[b]) })
		dropped = len(weak) > 2*tries && s.try(ctx, current.without(weak[:len(weak)/3+1]...))
		for _, name := range weak[:min(len(weak), tries)] {
			dropped = dropped || s.try(ctx, current.without(name))
		}
	}
}

// differ lets every constant differ by run, and then takes back those whose spread the data do not show.
func (s *searcher) differ(ctx context.Context) {
	const most = 8 // constants, as each spread needs several runs
	pooled := s.best
	if len(pooled.Fit.Data.Ends()) < 2 || len(pooled.scheme.constants) > most {
		return
	}
	c, work, err := s.fit(ctx, pooled.scheme.byRun(func(constant) bool { return true }), pooled)
	s.work += work
	if err != nil {
		return
	}
	s.best = c
	s.share(ctx)
	if pooled.Score < s.best.Score {
		s.best = pooled
	}
}

// share makes the runs share each constant whose spread the data do not show.
func (s *searcher) share(ctx context.Context) {
	for len(s.best.Fit.Data.Spreads) > 0 {
		unclear := s.unclearSpreads(ctx)
		if len(unclear) == 0 || !s.try(ctx,
			s.best.scheme.byRun(func(c constant) bool { return c.ByRun && !slices.Contains(unclear, c.Name) })) {
			return
		}
	}
}

// unclearSpreads returns the constants that show no spread between runs, or
// else the one that shows the least if that is doubtful.
func (s *searcher) unclearSpreads(ctx context.Context) []string {
	const doubtful = 0.3 // the standard error of the spread's logarithm
	var none, least []string
	largest := doubtful
	constants, byRun := s.best.Model.Constants(), s.best.Model.ByRun()
	for _, v := range s.best.Fit.Variances(ctx) {
		switch {
		case v.Effect < 0:
		case v.LogErr == 0:
			none = append(none, constants[byRun[v.Effect]].Name)
		case v.LogErr > largest:
			largest, least = v.LogErr, []string{constants[byRun[v.Effect]].Name}
		}
	}
	if len(none) == 0 {
		return least
	}
	return none[:min(len(none), max(len(byRun)-1, 1))]
}

// diffuse adds process noise, if the residuals run in streaks.
func (s *searcher) diffuse(ctx context.Context) {
	if correlation, _ := s.best.Fit.Correlation(); s.Exact || correlation < 0 {
		return
	}
	other := s.best.scheme
	other.process = true
	s.try(ctx, other)
}

// followCovariates lets a constant that differs by run follow the covariate that its values go with.
func (s *searcher) followCovariates(ctx context.Context) {
	const suggestive = 2 // standard errors of a correlation
	for _, c := range s.best.scheme.constants {
		for u, name := range s.Obs.Names[s.Layout.Variables:] {
			place := slices.IndexFunc(s.best.Model.ByRun(), func(i int) bool {
				return s.best.Model.Constants()[i].Name == c.Name
			})
			if place < 0 || slices.Contains(s.best.scheme.optional(), c.Name) ||
				strings.HasSuffix(s.best.scheme.dose, " "+c.Name) || s.Kinds.Of(u) != model.Covariate {
				continue
			}
			var values, effects []float64
			for r, run := range s.Obs.Runs {
				if s.best.Fit.Data.Schedules[r] != nil {
					values = append(values, run.Series[s.Layout.Variables+u].Values[0])
					effects = append(effects, s.best.Fit.EffectsOf(r)[place])
				}
			}
			r := stat.Correlation(values, effects, nil)
			if math.Abs(r)*math.Sqrt(float64(len(values)-2)/(1-r*r)) > suggestive {
				taken := append([]string{s.Obs.Clock.Label()}, s.Obs.Names...)
				s.try(ctx, s.best.scheme.following(c.Name, name, values, taken))
			}
		}
	}
}

// following returns the scheme in which a constant is a power of a covariate,
// or for one that is not positive a line or an exponential in it.
func (s scheme) following(name, covariate string, values []float64, columns []string) scheme {
	b := &builder{scheme: s.clone(), taken: columns}
	for _, c := range s.constants {
		b.taken = append(b.taken, c.Name)
	}
	k := slices.IndexFunc(b.constants, func(c constant) bool { return c.Name == name })
	c := b.constants[k]
	mean, spread := stat.PopMeanStdDev(values, nil)
	factor, formula := b.fresh(name+"_typical"), ""
	switch offset := fmt.Sprintf("(%s - %s)", quoted(covariate), number(mean)); {
	case c.Log && slices.Min(values) > 0:
		formula = fmt.Sprintf("*(%s/%s)^%s", quoted(covariate), number(mean), b.signed(name+"_power", 0, 2))
	case c.Log:
		formula = fmt.Sprintf("*exp(%s*%s)", b.signed(name+"_slope", 0, 1/spread), offset)
	default:
		formula = fmt.Sprintf(" + %s*%s", b.signed(name+"_slope", 0, c.width/spread), offset)
	}
	c.Name, c.covariate, c.formula = factor, covariate, name+" = "+factor+formula
	b.constants[k] = c
	return b.scheme
}
