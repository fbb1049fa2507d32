// Package userdir locates the folder where odecal keeps what it can fetch or compute again.
package userdir

import (
	"fmt"
	"os"
	"path/filepath"
)

// Dir returns the odecal folder inside the user's cache folder. It does not create it.
func Dir() (string, error) {
	base, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("cannot find the user's cache folder: %w", err)
	}
	return filepath.Join(base, "odecal"), nil
}
