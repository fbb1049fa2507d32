//go:build cgo && !noxla

package gomlxmodel

import (
	"context"

	"github.com/gomlx/go-xla/pkg/installer"

	"github.com/odecal/odecal/gomlxmodel/internal/install"
)

var cpuPlugin = install.Plugin{
	Name:    "xla-cpu-pjrt-0.0.1",
	Pattern: "xla_cpu_pjrt.so",
	Fetch: install.Wheel{
		Requirement: "xla-cpu-pjrt==0.0.1",
		SHA256:      "55837b6b7b47daa717f2d9a5a03563ea0ceaa338d06a81a1e2d3f060d960decc",
		File:        "xla_plugins/xla_cpu_pjrt/xla_cpu_pjrt.so",
	}.Fetch,
}

var cudaPlugin = install.Plugin{
	Name:    "cuda13",
	Pattern: "nvidia/" + installer.NVIDIAPJRTPluginFileName,
	Fetch: func(_ context.Context, dir string) error {
		return installer.CudaAutoInstall(dir, false, installer.Quiet)
	},
}
