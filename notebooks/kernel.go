package notebooks

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"github.com/odecal/odecal/internal/progress"
)

const gopls = "golang.org/x/tools/gopls@v0.23.0"

var (
	//go:embed setup/go.sh
	goScript string
	//go:embed setup/goimports.sh
	goimportsScript string
)

// cellPackages are the folders of the packages that a cell uses without an import.
var cellPackages = []string{
	"odecal", "data", "widgets", "gomlxmodel", "odecal/series", "odecal/smooth", "odecal/ode", "odecal/study",
}

// usualPackages are those of the standard library that most cells use. If a cell
// lacks no import, goimports need not ask Go for the list of modules, which is slow.
var usualPackages = []string{"context", "errors", "flag", "fmt", "math", "os", "slices", "strings", "time"}

// gcflags leaves debugging symbols out of the packages. Each cell's link would read them all, only to drop them.
const gcflags = "-gcflags=all=-dwarf=false"

// kernel is GoNB, arranged so that cells see this module.
type kernel struct {
	dir     string // holds the kernel's specification, the cells' go.mod, and the scripts in setup
	path    string // goes before the user's PATH
	tools   string // holds gonb and goimports
	gopls   string // the program, if there is completion
	source  string
	imports []string // what cells need not import
}

func installKernel(ctx context.Context, root, goTool, source string, completion bool) (kernel, error) {
	mod, sum, err := cellModule(source)
	if err != nil {
		return kernel{}, err
	}
	tools, err := goTools(ctx, goTool, source, mod).install(ctx, root)
	if err != nil {
		return kernel{}, err
	}
	var imports []string
	for _, dir := range cellPackages {
		if files, _ := fs.Glob(os.DirFS(source), dir+"/*.go"); len(files) > 0 {
			imports = append(imports, modulePath+"/"+dir)
		}
	}
	spec, err := json.MarshalIndent(map[string]any{
		"argv": []string{
			filepath.Join(tools, "gonb"), "--kernel", "{connection_file}",
			"--logtostderr=false", "--stderrthreshold=FATAL", "--log_file=" + os.DevNull, // it logs every step
		},
		"display_name":   "Go (gonb)",
		"language":       "go",
		"interrupt_mode": "message", // a signal would reach the cell twice: from Jupyter, and from the kernel
	}, "", " ")
	if err != nil {
		return kernel{}, err
	}
	settings := assign("ODECAL_GO", goTool) + assign("ODECAL_GOIMPORTS", filepath.Join(tools, "goimports")) +
		assign("ODECAL_TAGS", buildTags()) + assign("ODECAL_GCFLAGS", gcflags) +
		assign("ODECAL_IMPORTS", strings.Join(slices.Concat(imports, usualPackages), " ")) +
		assign("ODECAL_PLATFORM", runtime.GOOS+"/"+runtime.GOARCH)
	files := map[string]string{
		"go.mod":                   string(mod),
		"go.sum":                   string(sum),
		"kernels/gonb/kernel.json": string(spec),
		"bin/settings":             settings,
		"bin/go":                   goScript,
		"bin/goimports":            goimportsScript,
	}
	k := kernel{tools: tools, source: source, imports: imports}
	files["bin/gopls"] = "#!/bin/sh\n" // GoNB would start the user's, for nothing
	if completion {
		dir, err := languageServer(ctx, goTool).install(ctx, root)
		if err != nil {
			return kernel{}, err
		}
		// It is outside the kernel's process group, and without a timeout would outlive it.
		k.gopls = filepath.Join(dir, "gopls")
		files["bin/gopls"] += assign("gopls", k.gopls) + `exec "$gopls" -listen.timeout=1m "$@"` + "\n"
	}
	k.dir, err = fileSet("kernel", files).install(ctx, root)
	if err != nil {
		return kernel{}, err
	}
	k.path = filepath.Join(k.dir, "bin")
	return k, prefetch(ctx, root, goTool, source, imports)
}

// prefetch downloads and compiles what cells use, so that they need no network
// and the first is not slow.
func prefetch(ctx context.Context, root, goTool, source string, imports []string) error {
	flags := []string{"-mod=readonly", "-buildvcs=false", gcflags, "-tags=" + buildTags()}
	done := progress.Counter(ctx, "Compiling odecal for the cells", 1)
	build := goCommand(ctx, goTool, source, slices.Concat([]string{"build"}, flags, imports)...)
	if err := run(ctx, build); err != nil {
		return fmt.Errorf("cannot compile odecal in %s: %w", source, err)
	}
	done()
	_, err := part{
		name:    "xla",
		version: buildTags() + " " + os.Getenv("GOMLX_BACKEND"),
		task:    "Installing XLA",
		build: func(string) error { // the empty folder records that this was tried
			args := slices.Concat([]string{"run"}, flags, []string{"./notebooks/internal/fetchxla"})
			return run(ctx, goCommand(ctx, goTool, source, args...))
		},
	}.install(ctx, root)
	return err
}

// warmCompletion has gopls read what cells use into its cache on disk. From
// cold that can take longer than the eight seconds that GoNB waits for an answer.
func (k kernel) warmCompletion(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "odecal-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	mod, sum, err := cellModule(k.source)
	if err != nil {
		return err
	}
	cell := "package main\n"
	for _, path := range k.imports {
		cell += fmt.Sprintf("import _ %q\n", path)
	}
	files := map[string]string{"go.mod": string(mod), "go.sum": string(sum), "main.go": cell}
	if err := fileSet("", files).build(dir); err != nil {
		return err
	}
	defer progress.Counter(ctx, "Preparing completion", 1)()
	_ = goCommand(ctx, k.gopls, dir, "check", "main.go").Run() // a failure costs only time, later
	return ctx.Err()
}

// assign returns a shell line that sets a variable.
func assign(name, value string) string {
	return name + "='" + strings.ReplaceAll(value, "'", `'\''`) + "'\n"
}

// goTools is GoNB and goimports, at the versions in this module's go.mod.
func goTools(ctx context.Context, goTool, source string, mod []byte) part {
	const gonb, tools = "github.com/janpfeifer/gonb", "golang.org/x/tools"
	version := runtime.Version() // goimports knows the syntax of the Go that built it
	if file, err := modfile.ParseLax("go.mod", mod, nil); err == nil {
		for _, r := range file.Require {
			if r.Mod.Path == gonb || r.Mod.Path == tools {
				version += " " + r.Mod.String()
			}
		}
	}
	return part{
		name:    "gonb",
		version: version,
		task:    "Building the Go kernel",
		build: func(dir string) error {
			return run(ctx, goCommand(ctx, goTool, source, "build", "-mod=readonly", "-buildvcs=false", "-ldflags=-s -w",
				"-o", dir, gonb, tools+"/cmd/goimports"))
		},
		works: holds("gonb", "goimports"),
	}
}

func languageServer(ctx context.Context, goTool string) part {
	return part{
		name:    "gopls",
		version: runtime.Version() + " " + gopls,
		task:    "Building gopls, for completion",
		build: func(dir string) error {
			cmd := goCommand(ctx, goTool, dir, "install", "-ldflags=-s -w", gopls)
			cmd.Env = append(cmd.Env, "GOBIN="+dir)
			return run(ctx, cmd)
		},
		works: holds("gopls"),
	}
}

// fileSet is a folder of the given files. Those that start with #! are executable.
func fileSet(name string, files map[string]string) part {
	return part{
		name:    name,
		version: fmt.Sprintf("%q", files),
		build: func(dir string) error {
			for name, content := range files {
				path, mode := filepath.Join(dir, name), os.FileMode(0o644)
				if strings.HasPrefix(content, "#!") {
					mode = 0o755
				}
				if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
					return err
				}
				if err := os.WriteFile(path, []byte(content), mode); err != nil {
					return err
				}
			}
			return nil
		},
		works: holds(slices.Collect(maps.Keys(files))...),
	}
}
