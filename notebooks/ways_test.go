package notebooks

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/mod/module"
	"golang.org/x/mod/zip"

	"github.com/odecal/odecal/internal/testenv"
)

// shell runs a command in a folder, and returns what it prints.
func shell(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := command(t.Context(), args[0], args[1:]...)
	cmd.Dir = dir
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%q: %v\n%s", args, err, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// offlineProxy makes Go fetch only from this module's dependencies as they lie in the
// module cache, and returns that proxy's address.
func offlineProxy(t *testing.T) string {
	t.Helper()
	shell(t, "..", "go", "mod", "download")
	proxy := "file://" + filepath.Join(shell(t, "..", "go", "env", "GOMODCACHE"), "cache", "download")
	for name, value := range map[string]string{"GOPROXY": proxy, "GOSUMDB": "off", "GONOPROXY": "none", "GOWORK": "off"} {
		t.Setenv(name, value)
	}
	return proxy
}

// borrowCache gives the test a cache folder of its own, which starts with what is installed in the user's.
func borrowCache(t *testing.T, lab bool) {
	t.Helper()
	j, err := setUp(t.Context(), lab)
	must(t, err)
	t.Setenv("GOCACHE", shell(t, "..", "go", "env", "GOCACHE"))
	cache := t.TempDir()
	t.Setenv("XDG_CACHE_HOME", cache)
	root := filepath.Join(cache, "odecal", "jupyter")
	must(t, os.MkdirAll(root, 0o700))
	must(t, os.Symlink(filepath.Join(filepath.Dir(j.root), "xla"), filepath.Join(cache, "odecal", "xla")))
	entries, err := os.ReadDir(j.root)
	must(t, err)
	for _, e := range entries {
		if e.Type() == os.ModeSymlink {
			must(t, os.Symlink(filepath.Join(j.root, e.Name()), filepath.Join(root, e.Name())))
		}
	}
}

func TestWaysToInstall(t *testing.T) {
	needKernel(t)
	_, err := exec.LookPath("git")
	testenv.Need(t, err == nil, "git is not installed")
	t.Setenv("ODECAL_SOURCE", "")
	borrowCache(t, false)
	dependencies := offlineProxy(t)

	// A release of the files as they are now, committed or not.
	release := module.Version{Path: modulePath, Version: "v0.1.0"}
	proxy, clone := t.TempDir(), filepath.Join(t.TempDir(), "my clone")
	versions := filepath.Join(proxy, modulePath, "@v")
	var archive bytes.Buffer
	must(t, zip.CreateFromDir(&archive, release, ".."))
	for name, content := range map[string]string{
		"list": "v0.1.0\n", "v0.1.0.info": `{"Version": "v0.1.0"}`, "v0.1.0.mod": read(t, "../go.mod"), "v0.1.0.zip": archive.String(),
	} {
		must(t, create(filepath.Join(versions, name), []byte(content)))
	}
	must(t, zip.Unzip(clone, release, filepath.Join(versions, "v0.1.0.zip")))

	// reports installs the command, and has it analyse a table in an empty folder.
	reports := func(t *testing.T, version string, install func()) {
		bin := t.TempDir()
		t.Setenv("GOBIN", bin)
		install()
		path := writeNotebook(t, `%%
			obs := widgets.Must(data.Read("tank.csv"))
			widgets.Show(widgets.Must(odecal.Fit(widgets.Context(), obs, odecal.FitOptions{Method: odecal.Equations, Inputs: []string{"pump"}})))`)
		dir := filepath.Dir(path)
		writeTank(t, filepath.Join(dir, "tank.csv"), "level", "pump")
		shell(t, dir, filepath.Join(bin, "odecal"), "report", filepath.Base(path))
		code, err := codeChecksum(os.DirFS(".."))
		must(t, err)
		wantAll(t, read(t, filepath.Join(dir, "scratch.html")), `src="data:image/`, "<td>equations</td>", "odecal "+version, code)
	}
	// byVersion installs into a module cache that the two downloads share, with the compiled dependencies.
	modules := t.TempDir()
	byVersion := func(t *testing.T, version string) {
		t.Setenv("GOMODCACHE", modules)
		t.Setenv("GOFLAGS", "-modcacherw")
		reports(t, version, func() { shell(t, t.TempDir(), "go", "install", modulePath+"/cmd/odecal@"+version) })
	}

	t.Run("module zip behind a file proxy", func(t *testing.T) {
		t.Setenv("GOPROXY", "file://"+proxy+","+dependencies)
		byVersion(t, "v0.1.0")
	})
	t.Run("local git URL", func(t *testing.T) {
		config := filepath.Join(t.TempDir(), "config")
		t.Setenv("GIT_CONFIG_GLOBAL", config)
		t.Setenv("GIT_ALLOW_PROTOCOL", "file")
		t.Setenv("GONOPROXY", modulePath)
		for _, args := range [][]string{
			{"config", "--global", "user.name", "test"}, {"config", "--global", "user.email", "test@example.com"},
			{"config", "--global", "url.file://" + clone + ".insteadOf", "https://" + modulePath},
			{"init"}, {"add", "."}, {"commit", "-m", "Release"}, {"tag", "v0.2.0"},
		} {
			shell(t, clone, append([]string{"git"}, args...)...)
		}
		byVersion(t, "v0.2.0")
	})
	t.Run("clone that is then deleted", func(t *testing.T) {
		reports(t, "", func() {
			shell(t, clone, "go", "install", "./cmd/odecal")
			must(t, os.RemoveAll(clone))
		})
	})
}

// The kernel here is GoNB as its own installer leaves it, and the cells are those of the manual.
func TestUsersOwnKernel(t *testing.T) {
	needKernel(t)
	j, err := setUp(t.Context(), false)
	must(t, err)
	offlineProxy(t)
	j.dir, j.path = t.TempDir(), j.tools
	t.Setenv("JUPYTER_DATA_DIR", j.dir)
	shell(t, j.dir, filepath.Join(j.tools, "gonb"), "--install", "--force_deps")

	_, manual, _ := strings.Cut(read(t, "../docs/notebooks.md"), "\n## In your own Jupyter\n")
	manual, _, _ = strings.Cut(manual, "\n## ")
	var cells []string
	for _, m := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(manual, -1) {
		cells = append(cells, strings.ReplaceAll(m[1], "/path/to/odecal", j.source))
	}
	job, err := newJob(writeNotebook(t, cells...), ReportOptions{})
	must(t, err)
	executed, _, err := j.execute(t.Context(), job, ReportOptions{CellTimeout: defaultCellTimeout})
	must(t, err)
	wantAll(t, string(executed), "image/png", "predator")
}
