package series

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/num"
	"github.com/odecal/odecal/internal/words"
)

// Observations are measurements of the same variables in one or more runs.
// Their methods never change them, and may return values that share memory with them.
type Observations struct {
	Names    []string          // of the variables, all different
	Units    map[string]string // by variable name, where known
	Clock    Clock
	Runs     []Run
	Warnings []string // what the source left out or had to assume
	DoseName string   // the column that the doses came from, if any
	RunName  string   // the column, or whatever else, that told the runs apart in a file; empty means "run"
	LeftOut  []string // the columns of a file that have no role
}

// A Run is one experiment, subject or trajectory.
type Run struct {
	Name   string
	Series []Series // one for each of the Observations' names
	Doses  []Dose   // ascending by time
}

// Span returns the first and last time of any measurement, or +Inf and -Inf if there is none.
func (r Run) Span() (from, to float64) {
	from, to = math.Inf(1), math.Inf(-1)
	for _, s := range r.Series {
		if n := s.Len(); n > 0 {
			from, to = min(from, s.Times[0]), max(to, s.Times[n-1])
		}
	}
	return from, to
}

// Times returns the distinct times at which anything was measured, ascending.
func (r Run) Times() []float64 {
	var all, last []float64
	for _, s := range r.Series {
		if !slices.Equal(s.Times, last) {
			all, last = append(all, s.Times...), s.Times
		}
	}
	slices.Sort(all)
	return slices.Clip(slices.Compact(all))
}

// FromSlices returns one run in which columns[j][i] is variable names[j] at
// times[i]. NaN marks a value that was not observed.
func FromSlices(names []string, times []float64, columns ...[]float64) (*Observations, error) {
	return (&Table{Names: names, Times: times, Columns: columns}).Observations()
}

// FromMatrix is like [FromSlices], with a row of m for each time and a column for each name.
func FromMatrix(names []string, times []float64, m mat.Matrix) (*Observations, error) {
	if m == nil {
		return nil, errors.New("the matrix is nil")
	}
	_, c := m.Dims()
	columns := make([][]float64, c)
	for j := range columns {
		columns[j] = mat.Col(nil, j, m)
	}
	return FromSlices(names, times, columns...)
}

// Stack returns all the runs of the parts. Variables are matched by name, and
// one that a part lacks was not measured there. Runs keep their names if these
// all differ, and are otherwise numbered from 1.
func Stack(parts ...*Observations) (*Observations, error) {
	all, err := union(parts)
	if err != nil {
		return nil, err
	}
	seen := map[string]bool{}
	for _, part := range parts {
		columns, _ := all.Indices(part.Names...) // the union has every name
		for _, run := range part.Runs {
			wide := Run{Name: run.Name, Series: make([]Series, len(all.Names)), Doses: run.Doses}
			for j, s := range run.Series {
				wide.Series[columns[j]] = s
			}
			all.Runs = append(all.Runs, wide)
			seen[run.Name] = true
		}
	}
	if len(seen) < len(all.Runs) {
		for r := range all.Runs {
			all.Runs[r].Name = strconv.Itoa(r + 1)
		}
	}
	return all, nil
}

// Join returns the variables of the parts side by side, each keeping its own
// times. Runs are matched by name. No two parts may have the same variable.
// Parts that both give the doses of a run must give the same ones.
func Join(parts ...*Observations) (*Observations, error) {
	all, err := union(parts)
	if err != nil {
		return nil, err
	}
	runs, first := map[string]int{}, 0
	for _, part := range parts {
		for j, name := range part.Names {
			if first+j >= len(all.Names) || all.Names[first+j] != name {
				return nil, fmt.Errorf(
					"variable %q is in two of the parts to join; rename one, or stack the parts as runs", name)
			}
		}
		for _, run := range part.Runs {
			r, ok := runs[run.Name]
			if !ok {
				r = len(all.Runs)
				runs[run.Name] = r
				all.Runs = append(all.Runs, Run{Name: run.Name, Series: make([]Series, len(all.Names))})
			}
			joined := &all.Runs[r]
			copy(joined.Series[first:], run.Series)
			if len(joined.Doses) == 0 {
				joined.Doses = run.Doses
			}
			if len(run.Doses) > 0 && !slices.Equal(joined.Doses, run.Doses) {
				return nil, fmt.Errorf("two of the parts give run %q different doses; list them all in one", run.Name)
			}
		}
		first += len(part.Names)
	}
	return all, nil
}

// union returns the names, units, clock, name of the doses and warnings of the parts, with no run.
func union(parts []*Observations) (*Observations, error) {
	if len(parts) == 0 {
		return nil, errors.New("there are no observations to combine")
	}
	all, seen := &Observations{Units: map[string]string{}}, map[string]bool{}
	timeUnit := ""
	for i, part := range parts {
		if err := part.Validate(); err != nil {
			return nil, fmt.Errorf("part %d: %w", i+1, err)
		}
		if part.Clock.Dates != parts[0].Clock.Dates {
			return nil, fmt.Errorf("of parts 1 and %d, one has dates and the other numbers for times", i+1)
		}
		if a, b := timeUnit, part.Clock.Unit; a != "" && b != "" && a != b {
			return nil, fmt.Errorf("time is in %s in part %d, but in %s before; convert one", b, i+1, a)
		}
		timeUnit = cmp.Or(timeUnit, part.Clock.Unit)
		for _, name := range part.Names {
			if !seen[name] {
				seen[name] = true
				all.Names = append(all.Names, name)
			}
			if unit := part.Units[name]; unit != "" {
				if other := all.Units[name]; other != "" && other != unit {
					return nil, fmt.Errorf("variable %q is in %s in part %d, but in %s before; convert one",
						name, unit, i+1, other)
				}
				all.Units[name] = unit
			}
		}
		all.DoseName, all.RunName = cmp.Or(all.DoseName, part.DoseName), cmp.Or(all.RunName, part.RunName)
		all.LeftOut = append(all.LeftOut,
			num.Where(part.LeftOut, func(name string) bool { return !slices.Contains(all.LeftOut, name) })...)
		all.Warnings = append(all.Warnings, part.Warnings...)
	}
	all.Clock = parts[0].Clock
	all.Clock.Unit = timeUnit
	return all, nil
}

// Indices returns the position of each name among o.Names.
func (o *Observations) Indices(names ...string) ([]int, error) {
	return find("variable", o.Names, names)
}

// Variable returns the series of variable j in each run.
func (o *Observations) Variable(j int) []Series {
	runs := make([]Series, len(o.Runs))
	for r, run := range o.Runs {
		runs[r] = run.Series[j]
	}
	return runs
}

// Only returns the named variables, in that order, and all the doses.
func (o *Observations) Only(names ...string) (*Observations, error) {
	indices, err := o.Indices(names...)
	if err != nil {
		return nil, err
	}
	out := *o
	out.Names, out.Runs = slices.Clone(names), make([]Run, len(o.Runs))
	for r, run := range o.Runs {
		out.Runs[r] = Run{Name: run.Name, Doses: run.Doses}
		for _, j := range indices {
			out.Runs[r].Series = append(out.Runs[r].Series, run.Series[j])
		}
	}
	return &out, out.Validate()
}

// Between returns a copy of the measurements and doses with from ≤ time ≤ to. Of an
// infusion that is under way at from, it keeps the part that is still to come.
func (o *Observations) Between(from, to float64) *Observations {
	out := *o
	out.Runs = make([]Run, len(o.Runs))
	for r, run := range o.Runs {
		out.Runs[r] = Run{Name: run.Name, Doses: dosesBetween(run.Doses, from, to)}
		for _, s := range run.Series {
			part := s.Between(from, to)
			out.Runs[r].Series = append(out.Runs[r].Series, part.rows(num.UpTo(part.Len())))
		}
	}
	return &out
}

// Len returns the number of measurements.
func (o *Observations) Len() int {
	n := 0
	for _, run := range o.Runs {
		for _, s := range run.Series {
			n += s.Len()
		}
	}
	return n
}

// Validate reports the first way in which o is malformed.
func (o *Observations) Validate() error {
	if o == nil || len(o.Names) == 0 || len(o.Runs) == 0 {
		return errors.New("there are no observations")
	}
	if err := checkNames(o.Names); err != nil {
		return err
	}
	seen := make(map[string]bool, len(o.Runs))
	for _, run := range o.Runs {
		if seen[run.Name] {
			return fmt.Errorf("two runs are named %q; give each its own name", run.Name)
		}
		seen[run.Name] = true
		if len(run.Series) != len(o.Names) {
			return fmt.Errorf("run %q has %d series for %d variables", run.Name, len(run.Series), len(o.Names))
		}
		for j, s := range run.Series {
			if err := s.Validate(); err != nil {
				return fmt.Errorf("variable %q in run %q: %w", o.Names[j], run.Name, err)
			}
		}
		if err := checkDoses(run.Doses); err != nil {
			return fmt.Errorf("run %q: %w", run.Name, err)
		}
	}
	return o.checkDeviations()
}

// checkDeviations reports a variable whose noise is known in only some of its runs.
func (o *Observations) checkDeviations() error {
	for j, name := range o.Names {
		known := slices.IndexFunc(o.Runs, func(r Run) bool { return len(r.Series[j].SD) > 0 })
		if known < 0 {
			continue
		}
		if r := slices.IndexFunc(o.Runs, func(r Run) bool { return len(r.Series[j].SD) < r.Series[j].Len() }); r >= 0 {
			return fmt.Errorf("variable %q has standard deviations in run %q, but not in run %q; give them in all runs or in none",
				name, o.Runs[known].Name, o.Runs[r].Name)
		}
	}
	return nil
}

// String describes the observations in one line.
func (o *Observations) String() string {
	if o == nil || o.Len() == 0 {
		return "no observations"
	}
	from, to := math.Inf(1), math.Inf(-1)
	doses, censored := 0, 0
	for _, run := range o.Runs {
		a, b := run.Span()
		from, to = min(from, a), max(to, b)
		doses += len(run.Doses)
		for _, s := range run.Series {
			censored += countCensored(s.Censored)
		}
	}
	measured := o
	if covariates := o.Covariates(); len(covariates) > 0 {
		if rest, err := o.Without(covariates...); err == nil {
			measured = rest
		}
	}
	text := fmt.Sprintf("%d measurements of %s in %s, from %s to %s",
		measured.Len(), list(measured.Names), counted(len(o.Runs), "run"),
		o.Clock.brief(from, to-from), o.Clock.brief(to, to-from))
	var extras []string
	if doses > 0 {
		extras = append(extras, counted(doses, "dose"))
	}
	if censored > 0 {
		extras = append(extras, counted(censored, "censored value"))
	}
	if extras != nil {
		text += ", with " + strings.Join(extras, " and ")
	}
	return text
}

// counted returns a phrase such as "1 run" or "2 runs".
func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func checkNames(names []string) error {
	seen := make(map[string]bool, len(names))
	for j, name := range names {
		if name == "" {
			return fmt.Errorf("variable %d has no name", j+1)
		}
		if seen[name] {
			return fmt.Errorf("two variables are named %q; give each its own name", name)
		}
		seen[name] = true
	}
	return nil
}

// list joins the first few names for a message.
func list(names []string) string { return words.First(8, names) }
