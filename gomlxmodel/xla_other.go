//go:build cgo && !noxla && !(linux && amd64)

package gomlxmodel

import (
	"context"
	"errors"

	"github.com/gomlx/go-xla/pkg/installer"

	"github.com/odecal/odecal/gomlxmodel/internal/install"
)

var cpuPlugin = install.Plugin{
	Name:    "go-xla-cpu-0.2.2",
	Pattern: "pjrt_c_api_cpu_v*_plugin.[sd][ol]*", // .so or .dll
	Fetch: func(_ context.Context, dir string) error {
		return installer.CPUAutoInstall(dir, false, installer.Quiet)
	},
}

var cudaPlugin = install.Plugin{
	Name:    "cuda13",
	Pattern: "*.so",
	Fetch:   func(context.Context, string) error { return errors.New("CUDA needs Linux on x86-64") },
}
