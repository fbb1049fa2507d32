package terms

import "math"

// An evaluator is a system laid out for speed, since searches spend the most time here.
type evaluator struct {
	terms  []placedTerm
	params int

	values, slopes [maxFactors]float64 // of the factors of one term
	inner          [maxFactors][2]float64
}

type placedTerm struct {
	factors []placedFactor
	uses    []int // entries of the system
	entries []Entry
	offset  int // of its inner constants among the parameters
}

type placedFactor struct {
	*Factor
	arg   int
	power int // positive if the factor is just z[arg] to this power, as most are
}

// Evaluator returns a function that writes f(z) to dst and, unless they are nil, its
// derivatives by z and by the parameters, row-major. It serves one goroutine.
func (s *System) Evaluator() func(dst, dz, dparams, z []float64) {
	e := &evaluator{terms: make([]placedTerm, len(s.Terms)), params: len(s.Entries)}
	for i, entry := range s.Entries {
		t := &e.terms[entry.Term]
		t.uses, t.entries = append(t.uses, i), append(t.entries, entry)
	}
	for k, t := range s.Terms {
		placed := &e.terms[k]
		placed.offset, placed.factors = e.params, make([]placedFactor, len(t))
		e.params += t.Inner()
		for i := range t {
			placed.factors[i] = placedFactor{Factor: &t[i], arg: t[i].Args[0]}
			if t[i].Kind == Power && len(t[i].Args) == 1 {
				placed.factors[i].power = t[i].Power
			}
		}
	}
	return e.eval
}

func (e *evaluator) eval(dst, dz, dparams, z []float64) {
	clear(dst)
	clear(dz)
	clear(dparams)
	for k := range e.terms {
		t := &e.terms[k]
		values, product := e.values[:len(t.factors)], 1.0
		for i, f := range t.factors {
			switch {
			case f.power > 0:
				below := power(z[f.arg], f.power-1)
				values[i], e.slopes[i] = below*z[f.arg], float64(f.power)*below
			case f.Kind == User:
				values[i] = f.At(z)
			default:
				values[i], e.slopes[i], e.inner[i] = f.eval(f.argument(z))
			}
			product *= values[i]
		}
		for u, entry := range t.entries {
			if dst[entry.Output] += entry.Coefficient * product; dz == nil {
				continue
			}
			byZ, at := dz[entry.Output*len(z):], entry.Output*e.params+t.offset
			if dparams != nil {
				dparams[entry.Output*e.params+t.uses[u]] = product
			}
			for i, f := range t.factors {
				rest := entry.Coefficient
				for j, v := range values {
					if j != i {
						rest *= v
					}
				}
				if f.power > 0 {
					byZ[f.arg] += rest * e.slopes[i]
					continue
				}
				f.addSlope(byZ, z, rest, e.slopes[i])
				for j := 0; j < len(f.Inner) && dparams != nil; j, at = j+1, at+1 {
					dparams[at] += rest * e.inner[i][j]
				}
			}
		}
	}
}

// addSlope adds c times the factor's derivatives by z to dst. A user's function takes central differences.
func (f *Factor) addSlope(dst, z []float64, c, slope float64) {
	for k, a := range f.Args {
		if f.Kind == User {
			step := 1e-6 * (math.Abs(z[a]) + f.Origin)
			dst[a] += c * (f.user(z, k, step) - f.user(z, k, -step)) / (2 * step)
		} else {
			dst[a] += c * slope * float64(1-2*k)
		}
	}
}
