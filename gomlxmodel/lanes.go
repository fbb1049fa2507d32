package gomlxmodel

import (
	"slices"
	"sync"

	"github.com/gomlx/gomlx/backends"
)

// A device is an open backend.
type device struct {
	name     string
	warnings []string

	mu    sync.Mutex // guards each lane's users
	lanes []*lane
}

// A lane is one client of a backend, with the programs that it has compiled.
// XLA runs a client's programs one at a time, so the CPU has a lane for each
// core. All lanes compute alike, but a tensor belongs to the one that first used it.
type lane struct {
	backend  backends.Backend
	programs programs
	users    int
}

func newDevice(name string, warnings []string, clients []backends.Backend) *device {
	d := &device{name: name, warnings: warnings}
	for _, client := range clients {
		d.lanes = append(d.lanes, &lane{backend: client})
	}
	return d
}

// join returns the first of the least busy lanes, and a function that leaves it.
func (d *device) join() (l *lane, leave func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	l = slices.MinFunc(d.lanes, func(a, b *lane) int { return a.users - b.users })
	l.users++
	return l, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		l.users--
	}
}
