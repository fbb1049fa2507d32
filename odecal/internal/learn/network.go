package learn

import (
	"context"

	"github.com/odecal/odecal/odecal/internal/refine"
)

// Network fits a smooth network.
func Network(ctx context.Context, p Problem) (*Result, error) {
	l, err := newLearner(p, 1)
	if err != nil {
		return nil, err
	}
	c, err := l.network(ctx, nil)
	if err != nil {
		return nil, err
	}
	return l.finish(ctx, c)
}

// network fits a network for f or, given equations, for what they leave.
func (l *learner) network(ctx context.Context, base *form) (*candidate, error) {
	return nil, refine.ErrFailed
}
