package subset

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// A Block is regressors that several problems share, also concurrently. Their
// inner products are computed once, when first needed.
type Block struct {
	Columns [][]float64
	norms   []float64
	gram    []func() []float64
}

// NewBlock returns the block of the columns.
func NewBlock(columns [][]float64) *Block {
	b := &Block{Columns: columns}
	for _, c := range columns {
		b.norms = append(b.norms, floats.Dot(c, c))
		b.gram = append(b.gram, sync.OnceValue(func() []float64 { return products(columns, c) }))
	}
	return b
}

// Problem returns the regression of y on the block's columns and then on more, with its inner products filled in.
func (b *Block) Problem(more [][]float64, y []float64) *Problem {
	all := slices.Concat(b.Columns, more)
	p := &Problem{Total: floats.Dot(y, y), Norms: slices.Clone(b.norms), Response: products(all, y)}
	for _, c := range more {
		p.Norms = append(p.Norms, floats.Dot(c, c))
	}
	gram := make([][]float64, len(all))
	p.Gram = func(i int) []float64 {
		switch {
		case gram[i] != nil:
		case i < len(b.gram):
			gram[i] = slices.Concat(b.gram[i](), products(more, all[i]))
		default:
			gram[i] = products(all, all[i])
		}
		return gram[i]
	}
	return p
}

func products(columns [][]float64, v []float64) []float64 {
	out := make([]float64, len(columns))
	for j, c := range columns {
		out[j] = floats.Dot(c, v)
	}
	return out
}
