//go:build cgo && !noxla

package gomlxmodel

import (
	"github.com/gomlx/go-xla/pkg/installer"
	_ "github.com/gomlx/gomlx/backends/xla" // registers the backend, and quietens XLA's log
)

var thisMachine = machine{hasGPU: installer.HasNvidiaGPU, cuda: cudaPlugin.Path, cpu: cpuPlugin.Path, open: openBackend}
