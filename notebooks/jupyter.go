package notebooks

import (
	"context"
	_ "embed"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/odecal/odecal/internal/pyenv"
	"github.com/odecal/odecal/internal/userdir"
)

//go:embed setup/constraints.txt
var constraints string

// jupyter is an installed Jupyter with the GoNB kernel.
type jupyter struct {
	root   string // holds everything installed, and Jupyter's own state
	python string
	record record
	kernel
}

// setUp installs what is missing: for a report, or also for JupyterLab.
func setUp(ctx context.Context, lab bool) (*jupyter, error) {
	cache, err := userdir.Dir()
	if err != nil {
		return nil, err
	}
	j := &jupyter{root: filepath.Join(cache, "jupyter")}
	goTool, err := exec.LookPath("go")
	if err != nil {
		return nil, errors.New("cells are compiled by Go, which is not on the PATH: install it from https://go.dev/dl")
	}
	source, err := findSource(ctx, j.root)
	if err != nil {
		return nil, err
	}
	pkg := "nbclient"
	if lab {
		pkg = "jupyterlab"
	}
	venv, err := pythonPackage(ctx, pkg).install(ctx, j.root)
	if err != nil {
		return nil, err
	}
	j.python = venvPython(venv)
	j.kernel, err = installKernel(ctx, j.root, goTool, source, lab)
	if err != nil {
		return nil, err
	}
	j.record, err = newRecord(ctx, goTool, source)
	return j, err
}

func venvPython(dir string) string { return filepath.Join(dir, "bin", "python") }

// pythonPackage is a venv that holds pkg.
func pythonPackage(ctx context.Context, pkg string) part {
	return part{
		name:    pkg,
		version: constraints,
		task:    "Installing Jupyter (" + pkg + ")",
		build: func(dir string) error {
			python, err := pyenv.Python()
			if err != nil {
				return err
			}
			if err := run(ctx, command(ctx, python, "-I", "-m", "venv", dir)); err != nil {
				return err
			}
			pins := filepath.Join(dir, "constraints.txt")
			if err := os.WriteFile(pins, []byte(constraints), 0o644); err != nil {
				return err
			}
			// The user's index settings hold, but not those that would install elsewhere.
			pip := command(ctx, venvPython(dir), "-I", "-m", "pip", "install", "--quiet", "--no-input", "--no-user",
				"--no-compile", "--disable-pip-version-check", "--target=", "--root=/", "--prefix="+dir, "--constraint", pins, pkg)
			return run(ctx, pip)
		},
		// A venv breaks when the Python that made it is upgraded or removed.
		works: func(dir string) bool {
			const find = "import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))"
			return command(ctx, venvPython(dir), "-I", "-c", find, pkg).Run() == nil
		},
	}
}

// script returns a command that runs Python code apart from the user's own
// Jupyter, and its standard input. The code must stop, with its kernels, when
// that input ends: it does when ctx ends, and when this process dies.
func (j *jupyter) script(ctx context.Context, code string, args ...string) (*exec.Cmd, io.WriteCloser, error) {
	cmd := command(ctx, j.python, append([]string{"-I", "-c", code}, args...)...)
	cmd.Env = append(environWithout("JUPYTER", "GONB_"),
		goFlags(ctx),
		"JUPYTER_PATH="+j.dir,
		"JUPYTER_CONFIG_DIR="+filepath.Join(j.root, "config"),
		"JUPYTER_DATA_DIR="+filepath.Join(j.root, "data"),
		"PATH="+j.path+string(os.PathListSeparator)+os.Getenv("PATH"),
	)
	// Cells run in the notebook's folder, where a relative path would mean another place.
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		isFolder := name == "ODECAL_DATA_DIR" || name == "ODECAL_RESULTS" && !strings.EqualFold(value, "off")
		if isFolder && value != "" {
			path, err := filepath.Abs(value)
			if err != nil {
				return nil, nil, err
			}
			cmd.Env = append(cmd.Env, name+"="+path)
		}
	}
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return nil, nil, err
	}
	cmd.Cancel = stdin.Close
	return cmd, stdin, nil
}
