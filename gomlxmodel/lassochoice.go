package gomlxmodel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// An equation is a task on its way to a fit.
type equation struct {
	*lasso
	number     int
	seed       uint64
	fit        *LassoFit
	output     scaling
	y, weights []float64 // standardised, and normalised
	allowed    []int     // columns that are required, or vary and are not forbidden
	required   []bool    // for each column
	folds      [][]*path // for each M, and after chooseM for the chosen one alone
}

func (l *lasso) newEquation(t LassoTask, number int, fit *LassoFit) *equation {
	e := &equation{lasso: l, number: number, seed: t.Seed, fit: fit}
	y := mat.NewDense(l.rows, 1, t.Y)
	e.weights = normalised(t.Weights, l.rows)
	e.output = newScaling(y, e.weights)
	e.y = e.output.apply(y)
	e.required = make([]bool, l.inputs)
	fit.Leaving, fit.Scores = make([]float64, l.inputs), make([]float64, l.inputs)
	for j, spread := range l.input.Spread {
		e.required[j] = slices.Contains(t.Required, j)
		if e.required[j] {
			fit.Inputs = append(fit.Inputs, j)
		}
		if e.required[j] || spread > 0 && !slices.Contains(t.Forbidden, j) {
			e.allowed = append(e.allowed, j)
		}
	}
	return e
}

func (e *equation) selectable() bool {
	return e.output.Spread[0] > 0 && slices.ContainsFunc(e.allowed, func(j int) bool { return e.input.Spread[j] > 0 })
}

// startFolds returns a path for each M and fold.
func (e *equation) startFolds() []*path {
	e.folds = make([][]*path, len(e.cfg.M))
	for _, t := range holdOut(Task{Train: e.weights}, e.blocks, e.cfg.Folds) {
		for i, m := range e.cfg.M {
			e.folds[i] = append(e.folds[i], e.newPath(m, normalised(t.Train, e.rows), t.Validate))
		}
	}
	return slices.Concat(e.folds...)
}

// validation pools the folds' best models of at most size inputs. It returns
// their held-out loss, and its standard error with the blocks as the sample.
func (e *equation) validation(folds []*path, size int) (loss, stdErr float64) {
	var sums, weights []float64
	for _, p := range folds {
		sums, weights = append(sums, p.held.best(size)...), append(weights, p.held.blockWeights...)
	}
	total, count := floats.Sum(weights), float64(len(weights))
	loss = floats.Sum(sums) / total
	floats.AddScaled(sums, -loss, weights)
	return loss, floats.Norm(sums, 2) / total * math.Sqrt(count/max(1, count-1))
}

// chooseM takes the smallest M within a standard error of the best.
func (e *equation) chooseM() {
	best := MTrial{Loss: math.Inf(1)}
	for i, m := range e.cfg.M {
		trial := MTrial{M: m}
		trial.Loss, trial.StdErr = e.validation(e.folds[i], e.inputs)
		e.fit.Trials = append(e.fit.Trials, trial)
		if trial.Loss < best.Loss {
			best = trial
		}
	}
	i := max(0, slices.IndexFunc(e.fit.Trials, func(t MTrial) bool { return t.Loss <= best.Loss+best.StdErr }))
	e.fit.M, e.folds = e.cfg.M[i], e.folds[i:i+1]
}

// chooseStep fills in the fit from the path on all rows. Its steps are matched
// to the folds' by their size, which varies less between fits than λ does.
func (e *equation) chooseStep(p *path) {
	fit := e.fit
	fit.Path, fit.Leaving = p.steps, p.leaving
	least, stdErr := e.validation(e.folds[0], len(fit.Path[0].Inputs))
	explained := 0.01 // keeps the ranking of an equation that predicts nothing
	if null, _ := e.validation(e.folds[0], 0); null > 0 {
		explained = max(explained, 1-least/null)
	}
	floats.ScaleTo(fit.Scores, math.Sqrt(explained)/slices.Max(fit.Leaving), fit.Leaving)
	for i := range fit.Path {
		step := &fit.Path[i]
		step.Validate, _ = e.validation(e.folds[0], len(step.Inputs))
		size := len(step.Inputs)
		if size > 0 && size < len(fit.Path[fit.Chosen].Inputs) && step.Validate <= least+stdErr {
			fit.Chosen = i
		}
	}
	fit.Inputs = nil
	for _, j := range fit.Path[fit.Chosen].Inputs {
		fit.Inputs = append(fit.Inputs, int(j))
	}
}

// heldOut keeps the losses of a fold's models on the rows that it holds out.
type heldOut struct {
	weights      []float64 // of the rows
	place        []int     // of each held-out row's block, in blockWeights
	blockWeights []float64
	bySize       [][]float64 // for the best model of each size: each block's weighted sum of squares
}

// newHeldOut starts with the model of no inputs, which predicts zero.
func newHeldOut(e *equation, weights []float64) *heldOut {
	h := &heldOut{weights: weights, place: make([]int, e.rows), bySize: make([][]float64, e.inputs+1)}
	places := map[int]int{}
	for i, label := range e.blocks {
		if weights[i] == 0 {
			continue
		}
		if _, ok := places[label]; !ok {
			places[label] = len(places)
			h.blockWeights = append(h.blockWeights, 0)
		}
		h.place[i] = places[label]
		h.blockWeights[h.place[i]] += weights[i]
	}
	h.observe(0, e.y)
	return h
}

// observe records the residuals of a model with size inputs.
func (h *heldOut) observe(size int, residuals []float64) {
	sums := make([]float64, len(h.blockWeights))
	for i, w := range h.weights {
		if w > 0 {
			sums[h.place[i]] += w * residuals[i] * residuals[i]
		}
	}
	if h.bySize[size] == nil || floats.Sum(sums) < floats.Sum(h.bySize[size]) {
		h.bySize[size] = sums
	}
}

// best returns the sums of squares of the best model with at most size inputs.
func (h *heldOut) best(size int) []float64 {
	best := h.bySize[0]
	for _, sums := range h.bySize[:size+1] {
		if sums != nil && floats.Sum(sums) < floats.Sum(best) {
			best = sums
		}
	}
	return best
}

// relax undoes a model's shrinkage (Meinshausen, 2007): it returns what is left
// of the residuals after least squares, on the training rows, on the model's
// inputs and its output. It leaves a large model, which is hardly shrunk, as it is.
func (p *path) relax(inputs []int32, fitted, residuals []float64) []float64 {
	const largest, ridge = 32, 1e-6
	if len(inputs) > largest {
		return residuals
	}
	cols := len(inputs) + 2
	design, weighted := mat.NewDense(cols, p.rows, nil), mat.NewDense(cols, p.rows, nil)
	for k, j := range inputs {
		row := design.RawRowView(k)
		for i := range row {
			row[i] = p.x[i*p.inputs+int(j)]
		}
	}
	design.SetRow(cols-2, fitted)
	floats.AddConst(1, design.RawRowView(cols-1))
	gram, moments := mat.NewSymDense(cols, nil), mat.NewVecDense(cols, nil)
	for k := range cols {
		row := floats.MulTo(weighted.RawRowView(k), design.RawRowView(k), p.train)
		moments.SetVec(k, floats.Dot(row, residuals))
		for j := range k + 1 {
			gram.SetSym(j, k, floats.Dot(row, design.RawRowView(j)))
		}
		gram.SetSym(k, k, gram.At(k, k)+ridge)
	}
	var factor mat.Cholesky
	if !factor.Factorize(gram) || factor.SolveVecTo(moments, moments) != nil {
		return residuals
	}
	left := slices.Clone(residuals)
	for k := range cols {
		floats.AddScaled(left, -moments.AtVec(k), design.RawRowView(k))
	}
	return left
}
