package envelope

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func wrapped(t *testing.T, text string) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := Write(&file, "note", 1, text); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestEveryCutAndFlippedBitIsRefused(t *testing.T) {
	file := wrapped(t, "some text")
	var got string
	if err := Read(bytes.NewReader(file), "note", 1, &got); err != nil || got != "some text" {
		t.Fatalf("read %q, %v", got, err)
	}
	for i := range file {
		if err := Read(bytes.NewReader(file[:i]), "note", 1, &got); err == nil || i >= len("odecal") && !errors.Is(err, ErrDamaged) {
			t.Errorf("cut at %d: %v", i, err)
		}
		for bit := range 8 {
			altered := slices.Clone(file)
			if altered[i] ^= 1 << bit; Read(bytes.NewReader(altered), "note", 1, &got) == nil {
				t.Errorf("bit %d of byte %d went unnoticed", bit, i)
			}
		}
	}
	if err := Read(bytes.NewReader(append(file, '\n')), "note", 1, &got); !errors.Is(err, ErrDamaged) {
		t.Errorf("a longer file: %v", err)
	}
}

func TestLimitIsCheckedBeforeAllocating(t *testing.T) {
	const limit = 1 << 20
	text := strings.Repeat("a", 8*limit)
	var out bytes.Buffer
	if err := write(&out, "note", 1, text, limit); !strings.Contains(fmt.Sprint(err), "1 MiB") || out.Len() > 0 {
		t.Errorf("wrote %d bytes, %v", out.Len(), err)
	}
	for name, file := range map[string][]byte{"unpacked": wrapped(t, text), "packed": append(wrapped(t, ""), text...)} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, file, 0o600); err != nil {
			t.Fatal(err)
		}
		f, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		defer f.Close()
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err = read(f, "note", 1, new(string), limit)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !strings.Contains(fmt.Sprint(err), "1 MiB") || used > limit {
			t.Errorf("%s: allocated %d bytes, %v", name, used, err)
		}
	}
}
