package gomlxmodel

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gomlx/gomlx/pkg/core/tensors"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A problem is what all networks of one call share.
type problem struct {
	cfg    Config // resolved
	arch   architecture
	blocks []block
	size   int // parameters in one network
	rows   int
	input  scaling
	x      []float64 // standardised, a column after another
}

// newProblem checks the arguments of a call.
func newProblem(x *mat.Dense, tasks []Task, cfg Config) (*problem, error) {
	cfg, err := cfg.resolve()
	if err = cmp.Or(err, checkData(x, tasks)); err != nil {
		return nil, err
	}
	rows, inputs := x.Dims()
	p := &problem{cfg: cfg, rows: rows, arch: cfg.architecture(inputs, tasks[0].Y.RawMatrix().Cols)}
	if err := p.arch.validate(); err != nil {
		return nil, err
	}
	p.blocks, p.size = p.arch.blocks()
	p.input = newScaling(x, normalised(nil, rows))
	p.x = byColumn(p.input.apply(x), inputs)
	return p, nil
}

// normalised scales weights to sum to one. Nil weights are all alike.
func normalised(weights []float64, rows int) []float64 {
	out := slices.Repeat([]float64{1}, rows)
	if weights != nil {
		largest := slices.Max(weights) // keeps the sum finite
		for i, w := range weights {
			out[i] = w / largest
		}
	}
	floats.Scale(1/floats.Sum(out), out)
	return out
}

// A member is one network of a batch, as Go sees it.
type member struct {
	Task
	input, output scaling
	limits        []float64 // the bound on each parameter's size
	rng           *rand.Rand
}

func (p *problem) newMember(t Task) *member {
	t.Train = normalised(t.Train, p.rows)
	m := &member{
		Task:   t,
		input:  p.input.only(t.Inputs),
		output: newScaling(t.Y, t.Train),
		rng:    rand.New(rand.NewPCG(t.Seed, 0x6f646563616c)),
	}
	m.limits = p.limitsOf(m)
	return m
}

// limitsOf returns the bound on the size of each of a member's parameters.
func (p *problem) limitsOf(m *member) []float64 {
	limits := slices.Repeat([]float64{math.MaxFloat32}, p.size)
	if p.cfg.MaxWeight > 0 {
		limit := float32(min(p.cfg.MaxWeight, math.MaxFloat32))
		if float64(limit) > p.cfg.MaxWeight {
			limit = math.Nextafter32(limit, 0)
		}
		limits = slices.Repeat([]float64{float64(limit)}, p.size)
	}
	// Ignored inputs and constant outputs get no weights.
	for _, b := range p.blocks {
		for k := range b.size() {
			if b.fromInputs && m.input.Spread[k/b.cols] == 0 || b.toOutputs && m.output.Spread[k%b.cols] == 0 {
				limits[b.offset+k] = 0
			}
		}
	}
	return limits
}

// A batch is a set of networks in training, with their tensors.
type batch struct {
	*problem
	lane    *lane
	leave   func()
	members []*member
	state   buffers
	stride  int // steps in one call to the device
}

func (p *problem) newBatch(d *device, tasks []Task) *batch {
	b := &batch{problem: p, stride: 1}
	inputs, outputs := p.arch.dims()
	var y, train, validate, l1, l2 []float64
	var params, limits [][]float64
	for _, task := range tasks {
		m := p.newMember(task)
		b.members = append(b.members, m)
		y = append(y, byColumn(m.output.apply(m.Y), outputs)...)
		train = append(train, m.Train...)
		if m.Validate == nil {
			validate = append(validate, make([]float64, p.rows)...)
		} else {
			validate = append(validate, normalised(m.Validate, p.rows)...)
		}
		l1, l2 = append(l1, setting(m.L1, defaultL1)), append(l2, m.L2)
		params, limits = append(params, p.firstParams(m, p.firstSpread())), append(limits, m.limits)
	}
	floats.Scale(1/float64(outputs), train)
	floats.Scale(1/float64(outputs), validate)
	count := len(tasks)
	b.state = buffers{
		keyX:        {tensor(p.x, inputs, p.rows)},
		keyY:        {tensor(y, count, outputs, p.rows)},
		keyTrain:    {tensor(train, count, 1, p.rows)},
		keyValidate: {tensor(validate, count, 1, p.rows)},
		keyL1:       {tensor(l1, count, 1, 1)},
		keyL2:       {tensor(l2, count, 1, 1)},
		keyParams:   p.stack(params),
		keyLimits:   p.stack(limits),
		keyPhase:    {tensors.FromScalar(uint32(1))},
		keyRate:     {tensors.FromScalar(float32(0))},
		keySteps:    {tensors.FromScalar(int32(0))},
	}
	if !p.cfg.GradientDescent {
		addAdam(b.state)
	}
	if p.cfg.Dropout > 0 {
		b.state[keyStreams] = b.drawStreams()
	}
	b.lane, b.leave = d.join()
	return b
}

// addAdam adds the optimiser's first state.
func addAdam(state buffers) {
	for _, params := range state[keyParams] {
		state[keyMean] = append(state[keyMean], tensors.FromShape(params.Shape()))
		state[keySquare] = append(state[keySquare], tensors.FromShape(params.Shape()))
	}
	state[keyDecayed] = []*tensors.Tensor{tensors.FromScalar(float32(1)), tensors.FromScalar(float32(1))}
}

func (b *batch) close() {
	free(b.state)
	b.leave()
}

func (b *batch) drawStreams() (streams []*tensors.Tensor) {
	for _, width := range b.arch.hidden() {
		seeds := make([]uint32, 0, len(b.members)*b.rows*width)
		for _, m := range b.members {
			for range b.rows * width {
				seeds = append(seeds, m.rng.Uint32()|1)
			}
		}
		streams = append(streams, tensors.FromFlatDataAndDimensions(seeds, len(b.members), width, b.rows))
	}
	return streams
}

// byColumn returns a row-major matrix in column-major order.
func byColumn(data []float64, cols int) []float64 {
	return mat.DenseCopyOf(mat.NewDense(len(data)/cols, cols, data).T()).RawMatrix().Data
}

func single(data []float64) []float32 {
	out := make([]float32, len(data))
	for i, v := range data {
		out[i] = float32(max(-math.MaxFloat32, min(math.MaxFloat32, v)))
	}
	return out
}

func tensor(data []float64, dims ...int) *tensors.Tensor {
	return tensors.FromFlatDataAndDimensions(single(data), dims...)
}

func fetch(t *tensors.Tensor) []float64 {
	data := make([]float64, t.Size())
	tensors.MustConstFlatData(t, func(stored []float32) {
		for i, v := range stored {
			data[i] = float64(v)
		}
	})
	return data
}

// stack turns each network's parameters into a tensor for each block.
func (p *problem) stack(networks [][]float64) (stacked []*tensors.Tensor) {
	for _, b := range p.blocks {
		data := make([]float64, 0, len(networks)*b.size())
		for _, params := range networks {
			data = append(data, b.of(params)...)
		}
		stacked = append(stacked, tensor(data, len(networks), b.rows, b.cols))
	}
	return stacked
}

// unstack undoes stack.
func (p *problem) unstack(stacked []*tensors.Tensor) [][]float64 {
	networks := make([][]float64, stacked[0].Shape().Dim(0))
	for i := range networks {
		networks[i] = make([]float64, p.size)
	}
	for k, b := range p.blocks {
		data := fetch(stacked[k])
		for i, params := range networks {
			copy(b.of(params), data[i*b.size():])
		}
	}
	return networks
}

// advance takes steps of the given size. A call to the device cannot be
// interrupted, so it sizes the calls to be short, which changes no result.
func (b *batch) advance(ctx context.Context, steps int, rate float64) error {
	const callTime = 400 * time.Millisecond
	arch, cfg := b.arch, b.cfg // the program outlives the batch, and must not keep its data
	loop := func(s nodes) nodes {
		return repeat(s[keySteps][0], s, func(s nodes) nodes { return penalisedStep(arch, cfg, s) })
	}
	replace(b.state, keyRate, tensors.FromScalar(float32(rate)))
	for steps > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		count, start := min(steps, b.stride), time.Now()
		replace(b.state, keySteps, tensors.FromScalar(int32(count)))
		for name, list := range b.lane.run(fmt.Sprint("steps", arch, cfg), loop, b.state) {
			replace(b.state, name, list...)
		}
		b.stride = max(1, count*int(callTime/time.Microsecond)/int(time.Since(start)/time.Microsecond+1))
		steps -= count
	}
	return nil
}

// measure returns each network's losses.
func (b *batch) measure() (train, validate []float64) {
	in := buffers{}
	for _, key := range []string{keyX, keyY, keyTrain, keyValidate, keyParams} {
		in[key] = b.state[key]
	}
	out := b.lane.run(fmt.Sprint("losses", b.arch), b.arch.losses, in)
	defer free(out)
	return fetch(out[keyTrain][0]), fetch(out[keyValidate][0])
}

// prune holds all but the keep largest parameters of each network at zero from now on.
func (b *batch) prune(keep int) {
	networks := b.unstack(b.state[keyParams])
	limits := make([][]float64, len(networks))
	for i, params := range networks {
		limits[i] = b.members[i].limits
		sizes, order := make([]float64, b.size), make([]int, b.size)
		for j, v := range params {
			sizes[j] = -math.Abs(v)
			if limits[i][j] == 0 {
				sizes[j] = 1 // behind those that are zero but free
			}
		}
		floats.ArgsortStable(sizes, order)
		for _, j := range order[keep:] {
			params[j], limits[i][j] = 0, 0
		}
	}
	replace(b.state, keyParams, b.stack(networks)...)
	replace(b.state, keyLimits, b.stack(limits)...)
}

// network returns member i with the given parameters.
func (b *batch) network(i int, params []float64) *Network {
	m := b.members[i]
	return newNetwork(spec{architecture: b.arch, Input: m.input, Output: m.output, Params: params})
}
