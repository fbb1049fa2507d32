package integral

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/odecal/odecal/internal/band"
	"github.com/odecal/odecal/odecal/series"
)

// Rows are the regression for one variable, before whitening.
type Rows struct {
	Y       []float64 // differences of the measurements, each with the noise of one of weight 1
	Stretch []int     // for each row; rows of different stretches are independent

	grid           *Grid
	rows           []row
	noise, process band.Matrix // covariances of the rows, the second of mean variance 1
	meanSquare     float64     // of a row's weights together
}

// A row integrates a function by weights on the nodes from first on.
type row struct {
	first   int
	weights []float64
}

// A bin is measurements closer together than the nodes, which count as their weighted mean.
type bin struct {
	times, weights []float64
	mean, total    float64
}

// Rows returns the regression for a variable, given its series in each run.
// weights is nil, or inversely proportional to each measurement's variance.
func (g *Grid) Rows(runs []series.Series, weights [][]float64) *Rows {
	r := &Rows{grid: g}
	var shares [][]float64 // of each row in each of its bins' errors
	var first []int        // index of each row's first bin
	count := 0
	for k, s := range g.stretches {
		nodes, run := g.times[s.lo:s.hi], runs[s.run]
		lo := sort.SearchFloat64s(run.Times, nodes[0])
		run = run.Between(nodes[0], nodes[len(nodes)-1])
		w, width := slices.Repeat([]float64{1}, run.Len()), 0.0
		if weights != nil {
			w = weights[s.run][lo:][:run.Len()]
		}
		if !g.lagged {
			width = 0.99 * (nodes[1] - nodes[0])
		}
		bins := binned(run, w, width)
		for i := 0; i+g.order < len(bins); i++ {
			y, share, integral := g.difference(bins[i:i+g.order+1], nodes)
			integral.first += s.lo
			r.Y, r.Stretch, r.rows = append(r.Y, y), append(r.Stretch, k), append(r.rows, integral)
			shares, first = append(shares, share), append(first, count+i)
		}
		count += len(bins)
	}
	noise := make([]row, len(r.rows))
	for i := range noise {
		noise[i] = row{first[i], shares[i]}
	}
	r.noise, r.process = overlaps(noise), overlaps(r.rows)
	total := 0.0
	for i := range r.rows {
		total += r.process.Data[i*r.process.Width]
	}
	floats.Scale(float64(len(r.rows))/total, r.process.Data)
	r.meanSquare = total / float64(len(r.rows))
	return r
}

func binned(s series.Series, w []float64, width float64) []bin {
	var bins []bin
	for lo := 0; lo < s.Len(); {
		hi := lo + 1
		for hi < s.Len() && s.Times[hi]-s.Times[lo] <= width {
			hi++
		}
		total := floats.Sum(w[lo:hi])
		bins, lo = append(bins, bin{s.Times[lo:hi], w[lo:hi], floats.Dot(w[lo:hi], s.Values[lo:hi]) / total, total}), hi
	}
	return bins
}

// average returns the bin's weighted mean of f(t).
func (b bin) average(f func(t float64) float64) float64 {
	sum := 0.0
	for i, t := range b.times {
		sum += b.weights[i] * f(t)
	}
	return sum / b.total
}

// difference combines order+1 bins so that polynomials below the order cancel.
// It returns the combination, its share in each bin's standardised error, and its
// Peano kernel integrated against the hat function of each node.
func (g *Grid) difference(bins []bin, nodes []float64) (y float64, shares []float64, integral row) {
	last := bins[g.order]
	from, to := bins[0].times[0], last.times[len(last.times)-1]
	if g.lagged { // process noise makes an increment's variance proportional to its length
		root := math.Sqrt(to - from)
		return (last.mean - bins[0].mean) / root, []float64{1}, row{sort.SearchFloat64s(nodes, from), []float64{root}}
	}
	c := annihilator(bins, from, to-from)
	for i, b := range bins {
		shares = append(shares, c[i]/math.Sqrt(b.total))
	}
	norm := floats.Norm(shares, 2)
	floats.Scale(1/norm, shares)
	floats.Scale(1/norm, c)
	for i, b := range bins {
		y += c[i] * b.mean
	}

	step := (nodes[len(nodes)-1] - nodes[0]) / float64(len(nodes)-1)
	lo := max(0, min(int((from-nodes[0])/step), len(nodes)-2))
	hi := max(lo+1, min(int(math.Ceil((to-nodes[0])/step)), len(nodes)-1))
	twice := make([]float64, hi-lo+3) // the kernel's second antiderivative, in steps
	for k := range twice {
		for i, b := range bins {
			twice[k] += c[i] * b.average(func(t float64) float64 {
				return math.Pow(max(0, (t-nodes[0])/step-float64(lo+k-1)), float64(g.order+1))
			})
		}
	}
	integral = row{lo, make([]float64, hi-lo+1)}
	scale := math.Pow(step, float64(g.order)) / math.Gamma(float64(g.order+2))
	for k := range integral.weights {
		integral.weights[k] = scale * (twice[k] - 2*twice[k+1] + twice[k+2])
	}
	return y, shares, integral
}

// annihilator returns coefficients for the bins, the last being 1, that cancel polynomials of degree below len(bins)-1.
func annihilator(bins []bin, origin, unit float64) []float64 {
	n := len(bins) - 1
	if n == 1 {
		return []float64{-1, 1}
	}
	moments := mat.NewDense(n, n+1, nil)
	for p := range n {
		for i, b := range bins {
			moments.Set(p, i, b.average(func(t float64) float64 { return math.Pow((t-origin)/unit, float64(p)) }))
		}
	}
	c := make([]float64, n+1)
	// The bins do not overlap, so the system is regular, though gonum may warn of its condition.
	_ = mat.NewVecDense(n, c[:n]).SolveVec(moments.Slice(0, n, 0, n), moments.ColView(n))
	floats.Scale(-1, c)
	c[n] = 1
	return c
}

// overlaps returns the inner products of rows that start in ascending order.
func overlaps(rows []row) band.Matrix {
	width := 1
	for i, a := range rows {
		for i+width < len(rows) && rows[i+width].first < a.first+len(a.weights) {
			width++
		}
	}
	m := band.New(len(rows), width)
	for i, a := range rows {
		for k, b := range rows[i:min(i+width, len(rows))] {
			if rest := a.weights[min(b.first-a.first, len(a.weights)):]; len(rest) > 0 {
				n := min(len(rest), len(b.weights))
				m.Data[i*width+k] = floats.Dot(rest[:n], b.weights[:n])
			}
		}
	}
	return m
}

// Integrate returns the regressor for a term, given its values at the nodes.
func (r *Rows) Integrate(values []float64) []float64 {
	out := make([]float64, len(r.rows))
	for i, row := range r.rows {
		sum := 0.0
		for k, v := range values[row.first:][:len(row.weights)] {
			sum += row.weights[k] * v
		}
		out[i] = sum
	}
	return out
}

// Blocks deals the rows into about n blocks to resample: whole stretches if there are many, else pieces of them.
func (r *Rows) Blocks(n int) []int {
	labels, size, filled := make([]int, len(r.rows)), max(1, len(r.rows)/n), 1
	whole := len(r.grid.stretches) >= n/2
	for i := 1; i < len(labels); i++ {
		labels[i] = labels[i-1]
		cut := r.Stretch[i] != r.Stretch[i-1]
		if whole && cut && 2*filled >= size || !whole && (cut || filled >= size) {
			labels[i], filled = labels[i]+1, 0
		}
		filled++
	}
	return labels
}
