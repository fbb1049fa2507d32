package refine

// Options returns those with which the fit was made.
func (r *Result) Options() Options { return r.opts }
