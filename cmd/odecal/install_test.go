package main

import (
	"bytes"
	"flag"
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

const modulePath = "github.com/odecal/odecal"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// reportDecay has report run a notebook that fits a table, in a new folder. It returns the page.
func reportDecay(t *testing.T, report func(notebook string)) string {
	t.Helper()
	t.Chdir(filepath.Dir(decay(t)))
	check(t, os.WriteFile("decay.ipynb", []byte(`{"nbformat": 4, "nbformat_minor": 4, "metadata": {}, "cells": [
		{"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": null, "source": [
			"%%\n", "obs := widgets.Must(data.Read(\"table.csv\"))\n",
			"widgets.Show(widgets.Must(odecal.Fit(widgets.Context(), obs, odecal.FitOptions{Method: odecal.Equations})))"]}]}`), 0o600))
	report("decay.ipynb")
	page, err := os.ReadFile("decay.html")
	check(t, err)
	return string(page)
}

var tryInstalling = flag.Bool("install", false, "run TestWaysToInstall")

func TestWaysToInstall(t *testing.T) {
	if !*tryInstalling {
		t.Skip("it compiles the command and its dependencies afresh; ask for it with -install")
	}
	_, err := exec.LookPath("git")
	testenv.Need(t, err == nil, "git is not installed")
	t.Setenv("ODECAL_SOURCE", "")

	// A release of the files as they are now, committed or not.
	release := module.Version{Path: modulePath, Version: "v0.1.0"}
	proxy, clone := t.TempDir(), filepath.Join(t.TempDir(), "my clone")
	versions := filepath.Join(proxy, modulePath, "@v")
	var archive bytes.Buffer
	check(t, zip.CreateFromDir(&archive, release, "../.."))
	requirements, err := os.ReadFile("../../go.mod")
	check(t, err)
	check(t, os.MkdirAll(versions, 0o700))
	for name, content := range map[string]string{
		"list": "v0.1.0\n", "v0.1.0.info": `{"Version": "v0.1.0"}`, "v0.1.0.mod": string(requirements), "v0.1.0.zip": archive.String(),
	} {
		check(t, os.WriteFile(filepath.Join(versions, name), []byte(content), 0o600))
	}
	check(t, zip.Unzip(clone, release, filepath.Join(versions, "v0.1.0.zip")))

	// The checkout's own report sets up Jupyter, and records the checksum of the code.
	page := reportDecay(t, func(notebook string) {
		_, _, err := execute(t, "report", notebook)
		check(t, err)
	})
	code := regexp.MustCompile(`s code<.*?([0-9a-f]{64})`).FindStringSubmatch(page)
	if code == nil {
		t.Fatal("the report records no checksum of the code")
	}
	testenv.BorrowCache(t)
	dependencies := testenv.OfflineProxy(t)

	reports := func(t *testing.T, version string, install func()) {
		bin := t.TempDir()
		t.Setenv("GOBIN", bin)
		install()
		page := reportDecay(t, func(notebook string) { testenv.Run(t, ".", filepath.Join(bin, "odecal"), "report", notebook) })
		for _, want := range []string{`src="data:image/`, "<td>equations</td>", "odecal " + version, code[1]} {
			if !strings.Contains(page, want) {
				t.Errorf("the report lacks %q", want)
			}
		}
	}
	// byVersion installs into a module cache that the two downloads share, with the compiled dependencies.
	modules := t.TempDir()
	byVersion := func(t *testing.T, version string) {
		t.Setenv("GOMODCACHE", modules)
		t.Setenv("GOFLAGS", "-modcacherw")
		reports(t, version, func() { testenv.Run(t, t.TempDir(), "go", "install", modulePath+"/cmd/odecal@"+version) })
	}

	t.Run("module zip behind a file proxy", func(t *testing.T) {
		t.Setenv("GOPROXY", "file://"+proxy+","+dependencies)
		byVersion(t, "v0.1.0")
	})
	t.Run("local git URL", func(t *testing.T) {
		t.Setenv("GIT_CONFIG_GLOBAL", filepath.Join(t.TempDir(), "config"))
		t.Setenv("GIT_ALLOW_PROTOCOL", "file")
		t.Setenv("GONOPROXY", modulePath)
		for _, args := range [][]string{
			{"config", "--global", "user.name", "test"}, {"config", "--global", "user.email", "test@example.com"},
			{"config", "--global", "url.file://" + clone + ".insteadOf", "https://" + modulePath},
			{"init"}, {"add", "."}, {"commit", "-m", "Release"}, {"tag", "v0.2.0"},
		} {
			testenv.Run(t, clone, append([]string{"git"}, args...)...)
		}
		byVersion(t, "v0.2.0")
	})
	t.Run("clone that is then deleted", func(t *testing.T) {
		reports(t, "", func() {
			testenv.Run(t, clone, "go", "install", "./cmd/odecal")
			check(t, os.RemoveAll(clone))
		})
	})
}
