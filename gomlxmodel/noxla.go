//go:build noxla || !cgo

package gomlxmodel

import (
	"context"
	"errors"
)

var thisMachine = machine{hasGPU: func() bool { return false }, cuda: noPlugin, cpu: noPlugin, open: openBackend}

func noPlugin(context.Context) (string, error) {
	return "", errors.New("this program was built without XLA, which needs a C compiler, CGO_ENABLED=1 and no noxla tag")
}
