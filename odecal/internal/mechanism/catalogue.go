package mechanism

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/odecal/odecal/odecal/internal/terms"
)

// A law writes the flows of one variable. Several variables may each follow it on their own.
type law struct {
	name    string
	amounts bool // it suits only variables that are never negative
	write   func(b *builder, y column)
}

// closed laws have no hidden state. An input adds to their rate.
var closed = []law{
	{"relaxation", false, func(b *builder, y column) {
		b.flow("", y.name, fmt.Sprintf("%s*(%s - %s)", b.positive("k"+y.suffix, y.tempo), b.level("level", y), y.name))
		b.drive(y.name, y, y.spread*y.tempo, "")
	}},
	{"exponential change", true, func(b *builder, y column) {
		b.flow("", y.name, b.signed("r"+y.suffix, 0, 3*y.tempo)+"*"+y.name)
		b.drive(y.name, y, y.spread*y.tempo, "")
	}},
	{"logistic growth", true, func(b *builder, y column) {
		r, capacity := b.positive("r"+y.suffix, y.tempo), b.positive("K"+y.suffix, y.size)
		b.flow("", y.name, fmt.Sprintf("%s*%s*(1 - %[2]s/%s)", r, y.name, capacity))
		b.drive(y.name, y, y.tempo, "*"+y.name)
	}},
	{"Gompertz growth", true, func(b *builder, y column) {
		b.group = terms.Exponential
		// The least value keeps the logarithm finite where nothing is left.
		b.flow("", y.name, fmt.Sprintf("%s*%s*log(%s/max(%[2]s, %[4]s))",
			b.positive("r"+y.suffix, y.tempo/2), y.name, b.positive("K"+y.suffix, y.size), number(1e-12*y.size)))
		b.drive(y.name, y, y.tempo, "*"+y.name)
	}},
}

// single laws are for one variable that nothing drives.
var single = []law{
	{"Richards growth", true, func(b *builder, y column) {
		b.group = terms.Fractional
		r, capacity, m := b.positive("r", y.tempo), b.positive("K", y.size), b.exponent("m", 0.5)
		b.flow("", y.name, fmt.Sprintf("%s*%s*(1 - (%[2]s/%s)^%s)", r, y.name, capacity, m))
	}},
	{"saturable loss", true, (*builder).saturable},
	{"a depot", true, func(b *builder, y column) { b.depots(y, 1); b.loss(y) }},
	{"a depot and a lag", true, func(b *builder, y column) { b.depots(y, 2); b.loss(y) }},
	{"a depot and saturable loss", true, func(b *builder, y column) { b.depots(y, 1); b.saturable(y) }},
	{"two compartments", true, func(b *builder, y column) { b.compartment(y, y.tempo); b.loss(y) }},
	{"a depot and two compartments", true, func(b *builder, y column) {
		b.depots(y, 1)
		b.compartment(y, b.slow)
		b.loss(y)
	}},
	{"three compartments", true, func(b *builder, y column) {
		b.compartment(y, y.tempo)
		b.compartment(y, b.slow)
		b.loss(y)
	}},
	{"a pool that is used up", true, func(b *builder, y column) {
		b.pool(y, false)
		b.flow(y.name, "", b.positive("k", y.tempo/2)+"*"+y.name)
	}},
	{"a pool and a lag", true, func(b *builder, y column) {
		b.pool(y, true)
		b.flow(y.name, "", b.positive("k", y.tempo/2)+"*"+y.name)
	}},
	{"growth after a lag", true, func(b *builder, y column) {
		awake := b.hide("awake", b.positive("awake0", 0.1), "the share of "+y.name+" that has begun to grow")
		r := b.positive("r", 2*y.tempo)
		b.flow("", awake, fmt.Sprintf("%s*%s*(1 - %[2]s)", r, awake))
		b.flow("", y.name, fmt.Sprintf("%s*%s*%s*(1 - %[3]s/%s)", r, awake, y.name, b.positive("K", y.size)))
	}},
	{"a drifting rate of growth", true, func(b *builder, y column) {
		b.uncommon = true
		growth := b.hide("growth", b.signed("growth0", 0, 5*y.tempo), "the rate of growth of "+y.name+" per head")
		b.flow("", y.name, growth+"*"+y.name)
		b.flow("", growth, fmt.Sprintf("%s*(%s - %s)", b.positive("k", y.tempo/2), b.signed("r", 0, 2*y.tempo), growth))
	}},
	{"a passing push", false, func(b *builder, y column) {
		b.uncommon = true
		push := b.hide("push", b.signed("push0", 0, 10*y.spread),
			"a passing cause that moves the level at which "+y.name+" rests")
		b.flow(push, "", b.positive("k_fade", b.slow)+"*"+push)
		k, level := b.positive("k", y.tempo), b.level("level", y)
		b.flow("", y.name, fmt.Sprintf("%s*(%s + %s - %s)", k, level, push, y.name))
	}},
}

// cycles is for one variable that nothing drives, and that turns back.
var cycles = law{"cycles of growth", true, func(b *builder, y column) {
	b.uncommon = true
	growth := b.hide("growth", "",
		"the rate of growth of "+y.name+" per head, which its own numbers lower after a delay")
	b.flow("", y.name, growth+"*"+y.name)
	feedback, capacity := b.positive("feedback", y.tempo*y.tempo), b.positive("K", max(y.mean, y.size/100))
	b.flow("", growth, fmt.Sprintf("%s*(1 - %s/%s)", feedback, y.name, capacity))
	b.perhaps(growth, "", b.positive("damping", y.tempo/10), growth)
}}

// twoLags is for one variable, with or without inputs.
var twoLags = law{"two lags from rest", false, func(b *builder, y column) { b.spring(y, "0") }}

// springs are for one variable that is driven, or turns back. Nothing else is a sign of inertia.
var springs = []law{
	{"a spring", false, func(b *builder, y column) { b.spring(y, "") }},
	{"a nonlinear spring", false, func(b *builder, y column) {
		b.group = terms.Fractional
		speed, offset := b.spring(y, "")
		stiffness := y.tempo * y.tempo
		b.perhaps(speed, "", b.signed("quadratic", 0, stiffness/y.spread/3), offset+"^2")
		b.perhaps(speed, "", b.signed("cubic", 0, stiffness/(y.spread*y.spread)/3), offset+"^3")
		b.perhaps(speed, "", b.positive("drag", 0.03/y.spread), fmt.Sprintf("%s*abs(%[1]s)", speed))
	}},
}

// driven laws are for one variable with inputs.
var driven = []law{
	{"two stores", true, func(b *builder, y column) { b.stores(y, false) }},
	{"two stores that can fill", true, func(b *builder, y column) { b.stores(y, true) }},
}

// drive lets each input add to the rate of a state. size is that of the rate, less a factor that multiplies it.
func (b *builder) drive(state string, y column, size float64, factor string) {
	for _, u := range b.inputs {
		b.perhaps("", state, b.signed("gain"+y.suffix+u.suffix, 0, 3*size/u.spread), u.name+factor)
	}
}

func (b *builder) loss(y column) {
	b.flow(y.name, "", b.positive("k", math.Sqrt(b.slow*y.tempo)/2)+"*"+y.name)
}

func (b *builder) saturable(y column) {
	b.group = terms.Rational
	vmax, km := b.positive("Vmax", b.slow*y.size), b.positive("Km", y.size/2)
	b.flow(y.name, "", fmt.Sprintf("%s*%s/(%s + abs(%[2]s))", vmax, y.name, km))
}

// depots adds a chain of stores that empty into y. The first holds an amount at the start, or takes the doses.
func (b *builder) depots(y column, count int) {
	k, start := b.positive("k_in", 2*float64(count)*y.tempo), "0"
	if !b.dosed {
		start = b.positive("depot0", y.size)
	}
	from := b.hide("depot", start, "a store that empties towards "+y.name+", as a gut does")
	if b.dosed {
		b.dose = "dose " + from
	}
	for i := 1; i < count; i++ {
		name := "transit"
		if count > 2 {
			name += strconv.Itoa(i)
		}
		next := b.hide(name, "0", "a stage on the way, which delays "+y.name)
		b.flow(from, next, k+"*"+from)
		from = next
	}
	b.flow(from, y.name, k+"*"+from)
}

// compartment adds a store that y flows into and back from, at about a rate.
func (b *builder) compartment(y column, rate float64) {
	store := b.hide("store", "0", "a compartment that takes up "+y.name+" and gives it back")
	b.flow(y.name, store, b.positive("k_to_"+store, rate/2)+"*"+y.name)
	b.flow(store, y.name, b.positive("k_from_"+store, rate/2)+"*"+store)
}

// pool lets y grow on a hidden pool, at once or through a stage in between.
func (b *builder) pool(y column, staged bool) {
	start := b.positive("pool0", 3*y.size)
	pool := b.hide("pool", start, "what "+y.name+" grows on and uses up, as an epidemic does those who are susceptible")
	to := y.name
	if staged {
		to = b.hide("stage", "0", "what has left the pool and is not yet "+y.name)
		b.flow(to, y.name, b.positive("k_stage", 2*y.tempo)+"*"+to)
	}
	b.flow(pool, to, fmt.Sprintf("%s*%s*%s/%s", b.positive("r", 2*y.tempo), y.name, pool, start))
}

// spring gives y a hidden speed, and returns that and the distance of y from rest.
func (b *builder) spring(y column, start string) (speed, offset string) {
	b.uncommon = len(b.inputs) == 0
	speed = b.hide("speed", start, "the rate of "+y.name+", which has inertia or follows through a second lag")
	offset = fmt.Sprintf("(%s - %s)", y.name, b.signed("rest", y.mean, 4*y.spread))
	b.flow("", y.name, speed)
	b.flow(speed, "", b.positive("stiffness", y.tempo*y.tempo)+"*"+offset)
	b.flow(speed, "", b.positive("damping", y.tempo/2)+"*"+speed)
	b.drive(speed, y, y.spread*y.tempo*y.tempo, "")
	return speed, offset
}

// stores lets the inputs fill a hidden store that drains into y. Each drains as a power of its level, as a tank does.
func (b *builder) stores(y column, limited bool) {
	b.group = terms.Fractional
	upper := b.hide("store", "", "what the input fills, and what drains into "+y.name)
	power, size := b.exponent("power", 0.7), number(y.size)
	rate := y.tempo * y.size
	outflow := fmt.Sprintf("%s*(%s/%s)^%s", b.positive("drain_store", rate), upper, size, power)
	b.flow(upper, y.name, outflow)
	b.flow(y.name, "", fmt.Sprintf("%s*(%s/%s)^%s", b.positive("drain", rate), y.name, size, power))
	for _, u := range b.inputs {
		b.flow("", upper, b.positive("gain"+u.suffix, rate/u.size)+"*"+u.name)
	}
	b.perhaps("", y.name, b.signed("inflow", 0, rate), "")
	if limited {
		excess := fmt.Sprintf("max(%s - %s, 0)", upper, b.exponent("top_store", y.mean))
		b.perhaps(upper, y.name, b.positive("overflow", 3*y.tempo), excess)
		b.perhaps(upper, "", b.positive("spill_store", 3*y.tempo), excess)
		b.perhaps(y.name, "", b.positive("spill", 30*y.tempo),
			fmt.Sprintf("max(%s - %s, 0)", y.name, b.signed("top", y.high-y.spread/4, y.spread/2)))
	}
}

// transfers lets each variable turn into each other one, and if open be lost.
func (b *builder) transfers(open bool) {
	for _, from := range b.variables {
		guess := b.slow / float64(len(b.variables))
		for _, to := range b.variables {
			if to.name != from.name {
				b.perhaps(from.name, to.name, b.positive("k"+from.suffix+to.suffix, guess), from.name)
			}
		}
		if open {
			b.perhaps(from.name, "", b.positive("loss"+from.suffix, guess), from.name)
		}
		b.drive(from.name, from, from.spread*from.tempo, "")
	}
}

// perHead gives each variable a rate per head that is linear in them all, after Lotka and Volterra.
func (b *builder) perHead() {
	for _, y := range b.variables {
		b.flow("", y.name, b.signed("r"+y.suffix, 0, 3*y.tempo)+"*"+y.name)
		for _, other := range b.variables {
			b.perhaps("", y.name, b.signed("a"+y.suffix+other.suffix, 0, 2*y.tempo/other.spread), y.name+"*"+other.name)
		}
		b.drive(y.name, y, y.tempo, "*"+y.name)
	}
}

// predation lets y eat x, in proportion to both or until it is sated.
func (b *builder) predation(x, y column, sated bool) {
	tempo, meetings, size := math.Sqrt(x.tempo*y.tempo), x.name+"*"+y.name, 1.0
	if sated {
		b.group = terms.Rational
		meetings, size = fmt.Sprintf("%s/(%s + abs(%s))", meetings, b.positive("half", x.size), x.name), x.size
	}
	b.flow("", x.name, b.positive("birth", tempo)+"*"+x.name)
	b.perhaps(x.name, "", b.positive("crowding", tempo/x.size/3), x.name+"^2")
	b.flow(x.name, "", b.positive("attack", 3*size*tempo/y.size)+"*"+meetings)
	b.flow("", y.name, b.positive("yield", 3*size*tempo/x.size)+"*"+meetings)
	b.flow(y.name, "", b.positive("death", tempo)+"*"+y.name)
	b.drive(x.name, x, tempo, "*"+x.name)
	b.drive(y.name, y, tempo, "*"+y.name)
}

// catalogue returns the schemes that suit a table, the simplest first. latent is as in [Problem].
func (t *table) catalogue(latent int) []scheme {
	const mostCoupled, mostFed = 6, 3 // variables, since the constants grow as their square
	var all []scheme
	add := func(name string, write func(b *builder)) {
		b := t.builder(name)
		write(b)
		if t.dosed && b.dose == "" {
			b.dose = "dose " + t.variables[0].name
		}
		if b.dose != "" {
			b.dose += " * " + b.positive("per_dose", t.perDose)
		}
		if latent == 0 || len(b.hidden) == max(latent, 0) {
			all = append(all, b.scheme)
		}
	}
	count := len(t.variables)
	amounts := !slices.ContainsFunc(t.variables, func(y column) bool { return !y.amount })
	laws := closed
	switch {
	case count > 1:
	case len(t.inputs) > 0:
		laws = slices.Concat(closed, []law{twoLags}, springs, driven)
	case t.variables[0].turns:
		laws = slices.Concat(closed, single, []law{cycles, twoLags}, springs)
	default:
		laws = slices.Concat(closed, single, []law{twoLags})
	}
	for _, l := range laws {
		if l.amounts && !amounts {
			continue
		}
		add(l.name, func(b *builder) {
			b.uncommon = count > 1
			for _, y := range t.variables {
				l.write(b, y)
			}
		})
	}
	if amounts && 1 < count && count <= mostCoupled {
		add("transfers that keep a total", func(b *builder) { b.transfers(false) })
		add("transfers", func(b *builder) { b.transfers(true) })
		add("rates per head", (*builder).perHead)
	}
	for j := 0; amounts && 1 < count && count <= mostFed && j < count; j++ {
		y := t.variables[j]
		add("transfers from a depot of "+y.name, func(b *builder) { b.depots(y, 1); b.transfers(true) })
		add("transfers from a pool of "+y.name, func(b *builder) { b.pool(y, false); b.transfers(true) })
		if count == 2 {
			add("predation on "+y.name, func(b *builder) { b.predation(y, t.variables[1-j], false) })
			add("sated predation on "+y.name, func(b *builder) { b.predation(y, t.variables[1-j], true) })
		}
	}
	for j := 0; latent > 0 && j < count; j++ {
		add(fmt.Sprintf("%d lags before %s", latent, t.variables[j].name), func(b *builder) {
			b.lags(t.variables[j], latent)
		})
	}
	return all
}

// lags puts a chain of hidden lags before y, and lets all variables act on each other linearly. It suits any table.
func (b *builder) lags(y column, count int) {
	k, before := b.positive("k_lag", float64(count)*y.tempo), ""
	for i := range count {
		lag := b.hide("lag"+strconv.Itoa(i+1), "", "a stage through which "+y.name+" is moved with a delay")
		if i == 0 {
			b.drive(lag, y, y.spread*y.tempo, "")
		} else {
			b.flow(before, lag, k+"*"+before)
		}
		before = lag
	}
	b.flow(before, y.name, k+"*"+before)
	for _, to := range b.variables {
		k, level := b.positive("k"+to.suffix, to.tempo), b.level("level", to)
		b.flow("", to.name, fmt.Sprintf("%s*(%s - %s)", k, level, to.name))
		for _, from := range b.variables {
			if from.name != to.name {
				b.perhaps("", to.name, b.signed("a"+to.suffix+from.suffix, 0, 2*to.tempo*to.spread/from.spread),
					from.name)
			}
		}
	}
}
