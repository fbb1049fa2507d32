package provenance

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
)

func TestEntriesComeBackOnceAndInOrder(t *testing.T) {
	dir := t.TempDir()
	log, table := filepath.Join(dir, "log"), filepath.Join(dir, "a.csv")
	t.Setenv(Variable, log)
	if err := os.WriteFile(table, []byte("abc"), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := os.Open(table)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	var wg sync.WaitGroup
	for i := range uint64(20) {
		wg.Go(func() { Note(Entry{Kind: "model", Seed: i % 2}) })
	}
	NoteFile(f)
	wg.Wait()

	const abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" // the example in FIPS 180-2
	want := []Entry{{Kind: "file", Data: "a.csv", Checksum: abc}, {Kind: "model"}, {Kind: "model", Seed: 1}}
	if got, err := Read(log); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	if rest, _ := io.ReadAll(f); string(rest) != "abc" {
		t.Errorf("the file's reader is left with %q", rest)
	}
}
