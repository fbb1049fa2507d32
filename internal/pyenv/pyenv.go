// Package pyenv finds the Python through which Jupyter and the XLA plugin are
// installed.
package pyenv

import (
	"context"
	"errors"
	"os/exec"
	"time"
)

// check exits with status 0 in a Python that is new enough for Jupyter.
const check = "import sys; sys.exit(sys.version_info < (3, 10))"

// Python returns the path of a working Python, 3.10 or later, on the PATH.
func Python() (string, error) {
	for _, name := range []string{"python3", "python", "python3.14", "python3.13", "python3.12", "python3.11", "python3.10"} {
		if path, err := exec.LookPath(name); err == nil && usable(path) {
			return path, nil
		}
	}
	return "", errors.New("no Python 3.10 or later is on the PATH: install python3 with its pip and venv modules")
}

// usable runs the interpreter, since a name on the PATH may be only a version
// manager's shim.
func usable(path string) bool {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	return exec.CommandContext(ctx, path, "-c", check).Run() == nil
}
