package cache

import (
	"context"
	"encoding/hex"
	"path/filepath"
)

type bypass struct{}

// Without returns a context in which nothing is cached, for work that saves its own results.
func Without(ctx context.Context) context.Context { return context.WithValue(ctx, bypass{}, true) }

// Hex returns the key's hash in hexadecimal.
func (k Key) Hex() (string, error) {
	sum, err := k.sum()
	return hex.EncodeToString(sum), err
}

// Code identifies the code that computes results in this program.
func Code() (string, error) {
	code, err := thisCode()
	if err != nil {
		return "", err
	}
	return Key{code}.Hex()
}

// Subfolder names a folder within the cache for this code and key, or returns
// "" if the cache is off. What is kept there does not count towards the cache's size.
func Subfolder(kind string, key Key) (string, error) {
	dir, err := folder()
	if dir == "" {
		return "", err
	}
	code, err := Code()
	if err != nil {
		return "", err
	}
	name, err := Key{code, key}.Hex()
	return filepath.Join(dir, kind, name), err
}
