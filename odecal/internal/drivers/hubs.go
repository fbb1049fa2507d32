package drivers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// hubs learns whether some sources drive many variables, as in gene networks.
// Each source's chance of driving a target is drawn from a beta distribution,
// whose concentration is estimated from the clear edges among the probed targets.
type hubs struct {
	probe         []int
	clear         [][]bool // by probed target and source
	counts        []float64
	mean          float64
	concentration float64 // +Inf if all sources are alike
}

func newHubs(probe []int, edges [][]Edge) *hubs {
	h := &hubs{probe: probe, counts: make([]float64, len(edges[0])), concentration: math.Inf(1)}
	for k, row := range edges {
		h.clear = append(h.clear, make([]bool, len(row)))
		for source, e := range row {
			if e.Selected && len(e.Alternatives) == 0 && source != probe[k] {
				h.clear[k][source] = true
				h.counts[source]++
				h.mean += 1 / float64(len(probe)*len(row))
			}
		}
	}
	if h.mean == 0 {
		return h
	}
	const alike, margin = 1e6, 2 // hubs must gain this much in log likelihood
	best := h.logLikelihood(alike) + margin
	for c := 1.0; c < 1e4; c *= 2 {
		if l := h.logLikelihood(c); l > best {
			best, h.concentration = l, c
		}
	}
	return h
}

func (h *hubs) found() bool { return !math.IsInf(h.concentration, 1) }

// logLikelihood is the beta-binomial's, up to a constant.
func (h *hubs) logLikelihood(concentration float64) float64 {
	a, b, n, sum := concentration*h.mean, concentration*(1-h.mean), float64(len(h.probe)), 0.0
	for _, k := range h.counts {
		sum += mathext.Lbeta(a+k, b+n-k) - mathext.Lbeta(a, b)
	}
	return sum
}

// prior returns each source's chance of driving a target, judged by the other
// targets alone. It stays below one half, and above a quarter of the even chance.
func (h *hubs) prior(target int, even []float64) []float64 {
	if !h.found() {
		return even
	}
	prior, own := slices.Clone(even), slices.Index(h.probe, target)
	for source, count := range h.counts {
		others := float64(len(h.probe))
		if own >= 0 {
			if others--; h.clear[own][source] {
				count--
			}
		}
		p := (h.concentration*h.mean + count) / (h.concentration + others)
		prior[source] = min(max(p, even[source]/4), 0.5)
	}
	return prior
}
