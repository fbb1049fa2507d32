package smooth

import (
	"math"
	"slices"
)

// setBlock fixes the block length, testing for correlated errors if it is zero.
func (s *sample) setBlock(block int) {
	if block == 0 {
		block, s.detected = s.detectBlock(), true
	}
	longest := 0
	for _, tr := range s.tracks {
		longest = max(longest, len(tr.t))
	}
	s.block = max(1, min(block, longest/4))
}

// detectBlock compares third differences at strides of 1 to 10 points. With
// independent errors their size does not depend on the stride until the curve
// shows, and then grows as its cube. With correlated errors it grows at once,
// but slowly, and stays small beside the variable's own spread. Medians over
// short windows keep a sharp feature or a changing noise level from deciding.
func (s *sample) detectBlock() int {
	const (
		strides     = 10
		window      = 16
		mostWindows = 512
		fewWindows  = 3
	)
	var ratios [strides + 1][]float64
	var sizes [strides + 1]float64
	step := max(window, s.n/mostWindows)
	for _, tr := range s.tracks {
		for lo := 0; lo+window+3*strides <= len(tr.t); lo += step {
			var squares [strides + 1]float64
			for stride := 1; stride <= strides; stride++ {
				centred := lo + 3*(strides-stride)/2
				for i := centred; i < centred+window; i++ {
					d, _ := tr.difference(i, stride)
					squares[stride] += d * d / window
				}
			}
			for stride := 1; stride <= strides && squares[1] > noiseFloor; stride++ {
				ratios[stride] = append(ratios[stride], squares[stride]/squares[1])
				sizes[stride] += squares[stride]
			}
		}
	}
	windows := float64(len(ratios[1]))
	if windows < fewWindows {
		return 1
	}
	var growth [strides + 1]float64
	for stride := 1; stride <= strides; stride++ {
		slices.Sort(ratios[stride])
		growth[stride] = ratios[stride][len(ratios[stride])/2]
	}
	rises := math.Log(min(growth[2]*growth[3], growth[3]*growth[4]))/2 > 0.1+1.8/math.Sqrt(windows)
	stalls := false
	for stride := 7; stride <= strides; stride++ {
		stalls = stalls || growth[stride] < 4*float64(stride)
	}
	small := slices.Max(sizes[:])/windows < 0.25
	// A small wave of nine points or more stalls too. But it is the curve, and first climbs as no error does.
	wave := growth[4]-1 > 10*(growth[2]-1) || growth[7] > 4*max(growth[3], growth[4])
	if !rises || !stalls || !small || wave {
		return 1
	}
	// For first-order autoregressive errors the growth tends to the number of
	// points that are worth one independent point. The test sees no further than its longest stride.
	return int(min(5*slices.Max(growth[:]), 3*strides))
}
