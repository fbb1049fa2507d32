package gomlxmodel

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/gomlx/gomlx/pkg/core/dtypes"
	"github.com/gomlx/gomlx/pkg/core/shapes"
	"github.com/gomlx/gomlx/pkg/core/tensors"

	"github.com/odecal/odecal/internal/parallel"
	"github.com/odecal/odecal/internal/shooting"
)

const (
	minibatch    = 16 // segments in one step
	stepsInCall  = 50 // at one step size, between looks at the context
	inputsAtOnce = 8  // inputs are padded to a multiple of this, so that few shapes are compiled
)

// TrainSegments trains a network with one output for each task, on minibatches of segments. It serves
// odecal.Fit, which is the way to call it. A network does not depend on the other tasks.
func TrainSegments(ctx context.Context, tasks []*shooting.Task, cfg Config) ([]*Network, error) {
	cfg, err := cfg.resolve()
	if err != nil {
		return nil, err
	}
	d, err := sharedDevice.get(ctx)
	if err != nil {
		return nil, err
	}
	chunks, networks := chunksOf(tasks, d.chunk()), make([]*Network, len(tasks))
	err = parallel.For(ctx, len(chunks), func(i int) error {
		return guard(func() error {
			c := chunks[i]
			c.start(d, cfg, tasks)
			defer c.close()
			if err := c.train(ctx); err != nil {
				return err
			}
			return c.finish(tasks, networks)
		})
	})
	return networks, err
}

// chunk returns the number of small networks that train as one batch. A core's should fit in its cache.
func (d *device) chunk() int {
	if d.name == nameCPU || d.name == nameGo {
		return 8
	}
	return 256
}

// A segmentShape is what the tasks of a chunk share.
type segmentShape struct {
	networks, inputs int
	segments         int // room for so many of each network
	order            int // zero without the solver
}

// A chunk is a batch of tasks in training. Copies of its first fill any room that is left.
type chunk struct {
	problem
	shape     segmentShape
	places    []int // among all tasks
	tasks     []*shooting.Task
	draws     []*shuffler
	firstRows []int // of each task in the table

	lane  *lane
	leave func()
	state buffers
}

func chunksOf(tasks []*shooting.Task, size int) []*chunk {
	var all []*chunk
	open := map[segmentShape]*chunk{}
	for i, t := range tasks {
		inputs := (len(t.Mean) + inputsAtOnce - 1) / inputsAtOnce * inputsAtOnce
		shape := segmentShape{size, inputs, 1 << bits.Len(uint(max(len(t.Segments), 512)-1)), len(t.Gains)}
		if c := open[shape]; c == nil || len(c.places) == size {
			open[shape] = &chunk{shape: shape}
			all = append(all, open[shape])
		}
		open[shape].places = append(open[shape].places, i)
	}
	return all
}

// start puts the chunk's tasks on the device.
func (c *chunk) start(d *device, cfg Config, all []*shooting.Task) {
	n, inputs, order := c.shape.networks, c.shape.inputs, c.shape.order
	c.cfg, c.arch = cfg, cfg.architecture(inputs, 1)
	c.blocks, c.size = c.arch.blocks()
	gains := make([]float64, n*max(order, 1)*inputs)
	var params, limits [][]float64
	var ridges, groups []float64
	for i := range n {
		t := all[c.places[i%len(c.places)]]
		for m, row := range t.Gains {
			copy(gains[(i*order+m)*inputs:], row)
		}
		m := &member{input: scaling{Spread: make([]float64, inputs)}, output: scaling{Spread: []float64{t.RateSpread}}}
		copy(m.input.Spread, t.Spread)
		m.rng, m.limits = rand.New(rand.NewPCG(t.Seed, 0x73686f6f74)), c.limitsOf(m)
		params, limits = append(params, c.paramsFrom(t.Weights, m)), append(limits, m.limits)
		share := minibatch / float64(len(t.Train))
		ridges, groups = append(ridges, share*t.Ridge), append(groups, share*t.Group)
		c.tasks, c.draws = append(c.tasks, t), append(c.draws, &shuffler{rng: m.rng, size: len(t.Train)})
	}
	c.state = buffers{
		keyTable:  {c.table()},
		keyGains:  {tensor(gains, n, max(order, 1), inputs)},
		keyL2:     {tensor(ridges, n, 1, 1)},
		keyGroup:  {tensor(groups, n, 1, 1)},
		keyOnes:   {tensors.FromScalarAndDimensions(float32(1), n, 1, minibatch*shooting.Nodes)},
		keyParams: {tensor(slices.Concat(params...), n, c.size)},
		keyLimits: {tensor(slices.Concat(limits...), n, c.size)},
	}
	addAdam(c.state)
	c.lane, c.leave = d.join()
}

// table returns the segments of the tasks, and sets where each one's begin. Tasks of one equation share theirs.
func (c *chunk) table() *tensors.Tensor {
	fields := fieldsOf(c.shape.inputs)
	table := tensors.FromShape(shapes.Make(dtypes.Float32, c.shape.networks*c.shape.segments, fields))
	tensors.MustMutableFlatData(table, func(rows []float32) {
		for i, t := range c.tasks {
			first := slices.IndexFunc(c.tasks, func(other *shooting.Task) bool { return other.Equation == t.Equation })
			c.firstRows = append(c.firstRows, first*c.shape.segments)
			for k := 0; k < len(t.Segments) && first == i; k++ {
				pack(rows[(c.firstRows[i]+k)*fields:], &t.Segments[k], c.shape.inputs)
			}
		}
	})
	return table
}

func (c *chunk) close() {
	free(c.state)
	c.leave()
}

// pack writes a segment as a row of the table.
func pack(row []float32, s *shooting.Segment, inputs int) {
	for i := range s.Inputs {
		copy(row[i*shooting.Nodes:], s.Inputs[i][:])
	}
	row = row[inputs*shooting.Nodes:]
	for i := range s.Design {
		row = row[copy(row, s.Design[i][:]):]
	}
	row[copy(row, s.Response[:])] = s.Step
}

// paramsFrom returns earlier weights as parameters, or else random ones. A new input starts without effect.
func (p *problem) paramsFrom(w shooting.Weights, m *member) []float64 {
	if w.Rest == nil {
		return p.firstParams(m, p.firstSpread())
	}
	params := make([]float64, p.size)
	w.ByInput = slices.Clone(w.ByInput)
	for _, b := range p.blocks {
		if !b.fromInputs {
			w.Rest = w.Rest[copy(b.of(params), w.Rest):]
			continue
		}
		for i, leaving := range w.ByInput {
			w.ByInput[i] = leaving[copy(b.of(params)[i*b.cols:][:b.cols], leaving):]
		}
	}
	return params
}

// split returns parameters as the weights of the first inputs, and as the parameters of a network that has only those.
func (p *problem) split(params []float64, inputs int) (w shooting.Weights, own []float64) {
	w.ByInput = make([][]float64, inputs)
	for _, b := range p.blocks {
		values := b.of(params)
		if b.fromInputs {
			values = values[:inputs*b.cols]
			for i := range inputs {
				w.ByInput[i] = append(w.ByInput[i], values[i*b.cols:][:b.cols]...)
			}
		} else {
			w.Rest = append(w.Rest, values...)
		}
		own = append(own, values...)
	}
	return w, own
}

// A shuffler deals the numbers below size in one random order after another.
type shuffler struct {
	rng  *rand.Rand
	size int
	left []int
}

func (s *shuffler) next() int {
	if len(s.left) == 0 {
		s.left = s.rng.Perm(s.size)
	}
	i := s.left[0]
	s.left = s.left[1:]
	return i
}

func (c *chunk) train(ctx context.Context) error {
	arch, shape := c.arch, c.shape // the program outlives the chunk, and must not keep its data
	loop := func(s nodes) nodes {
		return repeat(s[keySteps][0], s, func(s nodes) nodes { return segmentStep(arch, shape.order, s) })
	}
	for step := 0; step < c.cfg.MaxSteps; step += stepsInCall {
		if err := ctx.Err(); err != nil {
			return err
		}
		c.deal()
		replace(c.state, keyRate, tensors.FromScalar(float32(c.rate(step))))
		replace(c.state, keySteps, tensors.FromScalar(int32(min(stepsInCall, c.cfg.MaxSteps-step))))
		for name, list := range c.lane.run(fmt.Sprint("segments", arch, shape), loop, c.state) {
			replace(c.state, name, list...)
		}
	}
	return nil
}

// deal draws the minibatches of one call.
func (c *chunk) deal() {
	rows := make([]int32, 0, stepsInCall*len(c.draws)*minibatch)
	for range stepsInCall {
		for i, draws := range c.draws {
			for range minibatch {
				rows = append(rows, int32(c.firstRows[i]+c.tasks[i].Train[draws.next()]))
			}
		}
	}
	replace(c.state, keyDealt, tensors.FromFlatDataAndDimensions(rows, stepsInCall, len(c.draws), minibatch, 1))
	replace(c.state, keyTurn, tensors.FromValue([]int32{0}))
}

// finish gives the tasks their weights, and writes their networks.
func (c *chunk) finish(tasks []*shooting.Task, networks []*Network) error {
	all := fetch(c.state[keyParams][0])
	for i := range c.places {
		params := all[i*c.size:][:c.size]
		if slices.ContainsFunc(params, math.IsNaN) {
			return errors.New("training diverged: lower the step size")
		}
		t := tasks[c.places[i]]
		s := spec{
			architecture: c.cfg.architecture(len(t.Mean), 1),
			Input:        scaling{t.Mean, t.Spread},
			Output:       scaling{[]float64{t.RateMean}, []float64{t.RateSpread}},
		}
		t.Weights, s.Params = c.split(params, len(t.Mean))
		networks[c.places[i]] = newNetwork(s)
	}
	return nil
}
