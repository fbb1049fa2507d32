package data_test

import (
	"archive/zip"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/odecal/odecal/data"
)

// allocated returns the bytes that f asks for.
func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestReadRefusesWhatIsPastTheLimits(t *testing.T) {
	var archive, long strings.Builder
	z := zip.NewWriter(&archive)
	_, err := z.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: 257 << 20})
	sparse := tableFiles(t, "sparse.csv", "")[0]
	if err := errors.Join(err, z.Close(), os.Truncate(sparse, 1<<30+1)); err != nil {
		t.Fatal(err)
	}
	long.WriteString("t,n,v\n")
	for i := range 10_001 {
		fmt.Fprintf(&long, "%d,x%d,1\n", i, i)
	}
	farCell := workbook(t, [][]any{{"t", "x"}, {0, 1}}, func(f *excelize.File) error { return f.SetCellValue("Sheet1", "XFD7000", 1) })
	file := func(content string) string { return tableFiles(t, "table", content)[0] }
	for name, c := range map[string]struct {
		path, want string
		options    data.ReadOptions
	}{
		"file":       {path: sparse, want: "1024 MiB"},
		"gzip":       {path: file(strings.Repeat(gzipped(t, strings.Repeat("0,1\n", 1<<20)), 257)), want: "1024 MiB"},
		"workbook":   {path: file(archive.String()), want: "256 MiB"},
		"far cell":   {path: file(farCell), want: "100000000 cells"},
		"columns":    {path: file("t" + strings.Repeat("\tx", 100_000) + "\n0" + strings.Repeat("\t1", 100_000)), want: "100000 columns"},
		"long table": {file(long.String()), "100000000 cells", data.ReadOptions{Name: "n", Value: "v"}},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name == "gzip" {
				t.Skip("unpacks a gigabyte")
			}
			var err error
			if used := allocated(func() { _, err = c.options.Read(c.path) }); !strings.Contains(fmt.Sprint(err), c.want) || used > 100<<20 {
				t.Errorf("error %.200v after allocating %d MiB, want %q", err, used>>20, c.want)
			}
		})
	}
}

func TestReadTakesMemoryInProportion(t *testing.T) {
	cost := func(rows int) float64 {
		var b strings.Builder
		b.WriteString("run,t,x,y\n")
		for i := range rows {
			fmt.Fprintf(&b, "r%d,%d,%d.5,\n", i/10, i%10, i)
		}
		return float64(allocated(func() {
			if _, err := (data.ReadOptions{}).ReadStream(strings.NewReader(b.String())); err != nil {
				t.Fatal(err)
			}
		}))
	}
	if ratio := cost(100_000) / cost(10_000); ratio > 15 {
		t.Errorf("ten times the rows take %.1f times the memory", ratio)
	}
}
