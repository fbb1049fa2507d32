package gomlxmodel

import (
	"io/fs"
	"slices"
)

// hasGPU reports whether a process with this environment and file system may use an NVIDIA GPU.
// Slurm names those that it gives a task in CUDA_VISIBLE_DEVICES, and may forbid it to open the others.
func hasGPU(lookupEnv func(string) (string, bool), root fs.FS) bool {
	visible, limited := lookupEnv("CUDA_VISIBLE_DEVICES")
	_, inJob := lookupEnv("SLURM_JOB_ID")
	if (limited || inJob) && slices.Contains([]string{"", "-1", "NoDevFiles"}, visible) {
		return false
	}
	const wslDriver = "usr/lib/wsl/lib/libcuda.so.1" // WSL has no device files
	devices, _ := fs.Glob(root, "dev/nvidia[0-9]*")  // the pattern is valid
	return slices.ContainsFunc(append(devices, wslDriver), func(name string) bool {
		f, err := root.Open(name)
		return err == nil && f.Close() == nil
	})
}
