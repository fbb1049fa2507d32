package data_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/internal/testenv"
	"github.com/odecal/odecal/odecal/series"
)

// A readCase is a file, and what Write makes of its table. warning is part of
// a warning that must be given, or "" if there must be none.
type readCase struct {
	name, in, want, warning string
	options                 data.ReadOptions
}

func (c readCase) check(t *testing.T) {
	t.Helper()
	table, err := c.options.ReadTableStream(strings.NewReader(c.in))
	if err != nil {
		t.Fatal(err)
	}
	if got := written(t, table); got != c.want {
		t.Errorf("read\n%swant\n%s", got, c.want)
	}
	if got := strings.Join(table.Warnings, "\n"); !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
		t.Errorf("warnings %q, want %q", got, c.warning)
	}
}

func checkReads(t *testing.T, want string, cases []readCase) {
	for _, c := range cases {
		if c.want == "" {
			c.want = want
		}
		t.Run(c.name, c.check)
	}
}

func written(t testing.TB, table *series.Table) string {
	t.Helper()
	var out strings.Builder
	if err := data.Write(&out, table); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func gzipped(t testing.TB, text string) string {
	t.Helper()
	var out bytes.Buffer
	z := gzip.NewWriter(&out)
	if _, err := z.Write([]byte(text)); errors.Join(err, z.Close()) != nil {
		t.Fatal("cannot compress")
	}
	return out.String()
}

func TestReadSavedForms(t *testing.T) {
	const clean = "time,é,y\n0,1.5,1200\n1,,-3\n2,2.25,4\n"
	const rows = "0,1.5,1200\n1,,-3\n2,2.25,4\n"
	encoded := func(e encoding.Encoding) string {
		out, err := e.NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	swap := func(old, with string) string { return strings.ReplaceAll(clean, old, with) }
	checkReads(t, clean, []readCase{
		{name: "clean", in: clean},
		{name: "byte-order mark", in: "\ufeff" + clean},
		{name: "UTF-16", in: encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))},
		{name: "UTF-16 unmarked", in: encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM))},
		{name: "Windows-1252", in: encoded(charmap.Windows1252), warning: "--encoding"},
		{name: "named encoding", in: encoded(charmap.Macintosh), options: data.ReadOptions{Encoding: "macintosh"}},
		{name: "one stray byte", in: "# \xe9\n" + clean, warning: "Windows-1252"},
		{name: "gzip", in: gzipped(t, clean)},
		{name: "CRLF", in: swap("\n", "\r\n")},
		{name: "CR", in: swap("\n", "\r")},
		{name: "double spaced", in: swap("\n", "\n\n")},
		{name: "no final line end", in: strings.TrimSpace(clean)},
		{name: "tabs", in: swap(",", "\t")},
		{name: "bars", in: swap(",", "|")},
		{name: "padding", in: swap(",", " , ")},
		{name: "trailing columns", in: swap("\n", ",,\n") + ",,,,\n"},
		{name: "margin", in: ",,,\n,time,é,y\n,0,1.5,1200\n,1,,-3\n,2,2.25,4\n"},
		{name: "spaces", in: "  time   é     y \n 0  1.5\t1200\n 1   NA  -3\n 2  2.25  4  \n"},
		{name: "decimal commas", in: "time;é;y\n0;1,5;1.200\n1;;−3\n2;2,25;4\n"},
		{name: "quoted decimal commas", in: "time,é,y\n0,\"1,5\",1 200\n1,NaN,-3\n2,\"2,25\",4\n"},
		{name: "thousands", in: swap("1200", `"1,200"`)},
		{name: "Excel's hint", in: "sep=;\n" + swap(",", ";")},
		{name: "title", in: "Hares, 1900\nRate,100\n2024-01-05\n\n" + clean},
		{name: "wide title", in: "Made,by,me\n" + clean, warning: "row 1 was taken for a title"},
		{name: "comments", in: "# a \"note\n# b,\"c\n" + swap("\n1,", "\n# pause\n1,")},
		{name: "row commented out", in: clean + "#3,1,1\n", warning: "row 5"},
		{name: "NumPy header", in: "# time é y\n0 1.5 1.2e3\n1 nan -3\n2 2.25 4\n"},
		{name: "units", in: "time,é,y\ns,mg/L,\n" + rows},
		{name: "unknown units", in: "time,é,y\nticks,pelts,pelts\n" + rows, warning: "row 2 was taken for the units"},
		{name: "footer", in: clean + "\nSource: us\n", warning: "footer"},
		{name: "totals", in: clean + "Total,3.75,1201\n", warning: "footer"},
		{name: "pandas index", in: ",time,é,y\n0,0,1.5,1200\n1,1,,-3\n2,2,2.25,4\n"},
		{name: "R row names", in: "\"time\" \"é\" \"y\"\n\"1\" 0 1.5 1200\n\"2\" 1 NA -3\n\"3\" 2 2.25 4\n"},
		{name: "time last", in: "é,y,time\n1.5,1200,0\n#N/A,-3,1\n2.25,4,2\n"},
		{name: "text column", in: "time,é,note,y\n0,1.5,\"a,\nb\",1200\n1,,ok,-3\n2,2.25,7,4\n", warning: `"note" holds text`},
		{name: "no header", in: rows, want: "time,x1,x2\n" + rows, warning: "no header"},
		{name: "numbers for names", in: "time,450,500\n" + rows, want: "time,450,500\n" + rows},
		{name: "short row", in: "t,x,y\n0,1\n1,2,3\n", want: "t,x,y\n0,1,\n1,2,3\n", warning: "row 2"},
		{name: "code for missing", in: "t,x\n0,1\n1,-999\n", want: "t,x\n0,1\n1,-999\n", warning: "-999"},
		{name: "decimal option", in: "t;x\n0;1,234\n", want: "t,x\n0,1.234\n", options: data.ReadOptions{Decimal: ","}},
	})
}

func TestReadRoles(t *testing.T) {
	long := data.ReadOptions{Name: "what", Value: "value"}
	checkReads(t, "", []readCase{
		{name: "any case", in: "x,Time (s),RUN\n5,0,a\n", want: "run,Time (s),x\na,0,5\n"},
		{name: "first column", in: "run,age,x\na,3,5\n", want: "run,age,x\na,3,5\n"},
		{name: "T cells", in: "day,T,V\n0,5,6\n1,7,8\n", want: "day,T,V\n0,5,6\n1,7,8\n"},
		{name: "index before days", in: ",day,x\n0,5,6\n1,7,8\n", want: "day,x\n5,6\n7,8\n"},
		{name: "index saved twice", in: "Unnamed: 0,t,x\n3,5,6\n9,7,8\n", want: "t,x\n5,6\n7,8\n", warning: "no name"},
		{name: "unnamed dates", in: ",x\n2024-01-05,6\n", want: "time,x\n2024-01-05,6\n"},
		{name: "options", in: "x,who,when\n5,a,0\n", want: "run,when,x\na,0,5\n", options: data.ReadOptions{Time: "When", Run: "who"}},
		{name: "labels stay text", in: "run,t,x\n01,0,1\nNA,0,2\n", want: "run,t,x\n01,0,1\nNA,0,2\n"},
		{name: "labels like comments", in: "run,t,x\n#1,0,1\n#2,0,2\n", want: "run,t,x\n\"#1\",0,1\n\"#2\",0,2\n"},
		{name: "totals under runs", in: "run,t,x\na,1,1\na,2,2\nTotal,3,3\n", want: "run,t,x\na,1,1\na,2,2\n", warning: "footer"},
		{name: "subjects", in: "t,id,x\n0,1,5\n0,2,6\n", want: "t,id,x\n0,1,5\n0,2,6\n", warning: "--run"},
		{name: "blocks", in: "t,x\n\n0,1\n1,2\n\n0,3\n1,4\n", want: "run,t,x\n1,0,1\n1,1,2\n2,0,3\n2,1,4\n"},
		{name: "header again", in: "t,x\n0,1\n1,2\nt,x\n0,3\n", want: "run,t,x\n1,0,1\n1,1,2\n2,0,3\n"},
		{name: "blocks that go on", in: "t,x\n0,1\n1,2\n\n1,3\n2,4\n", want: "t,x\n0,1\n1,2\n1,3\n2,4\n"},
		{name: "blocks out of order", in: "t,x\n2,1\n1,2\n\n0,3\n1,4\n", want: "t,x\n2,1\n1,2\n0,3\n1,4\n", warning: "one run"},
		{name: "long", in: "t,what,value\n0,x,1\n1,y,2\n0,y,3\n0,x,4\n", want: "t,x,y\n0,1,3\n1,,2\n0,4,\n", options: long},
		{name: "long in blocks by name", in: "t,what,value\n0,x,1\n1,x,2\n\n0,y,3\n1,y,4\n", want: "t,x,y\n0,1,3\n1,2,4\n", options: long},
		{name: "long without options", in: "t,what,value\n0,x,1\n0,y,2\n", want: "t,value\n0,1\n0,2\n", warning: "--name"},
		{name: "accents stored two ways", in: "t,what,value\n0,é,1\n1,e\u0301,2\n", want: "t,é\n0,1\n1,2\n", options: long},
		{name: "names alike", in: "t,what,value\n0,hare,1\n0,Hare.,2\n", want: "t,hare,Hare.\n0,1,2\n", warning: "looks like", options: long},
	})
}

func TestReadQueries(t *testing.T) {
	only := func(names ...string) data.ReadOptions { return data.ReadOptions{Columns: append([]string{}, names...)} }
	checkReads(t, "", []readCase{
		{name: "no time", in: "x',x\n1,2\n", want: "x,x'\n2,1\n", options: only("x", "x'")},
		{name: "one column", in: "New York''\n1.5\n2\n", want: "New York''\n1.5\n2\n", options: only("New York''")},
		{name: "variable named t", in: "t,x\n1,2\n", want: "x,t\n2,1\n", options: only("x", "t")},
		{name: "other columns", in: "note,x,z,z\nhi,1,2,oops\n,3,bad,4\n", want: "x\n1\n3\n", options: only("x", "absent")},
		{name: "bad times unused", in: "time,x\n0,1\n,2\n", want: "x\n1\n2\n", warning: "times were left out", options: only("x")},
		{name: "known time", in: "z,age,x\n9,3,1\n", want: "age,x\n3,1\n", options: data.ReadOptions{Columns: []string{"x"}, DefaultTime: "age"}},
		{name: "other time", in: "z,x\n9,1\n", want: "z,x\n9,1\n", warning: "--time", options: data.ReadOptions{Columns: []string{"x"}, DefaultTime: "age"}},
		{name: "times only", in: "run,time\nb,2\na,1\n", want: "run,time\nb,2\na,1\n"},
		{name: "one column of dates", in: "date\n2024-01-05 12:00\n", want: "date\n2024-01-05 12:00:00\n", options: only()},
		{name: "mostly blank", in: "run,t,x,u\na,0,1,\na,1,,\na,2,,\n", want: "run,t,x,u\na,0,1,\na,1,,\na,2,,\n"},
	})
}

func TestReadDates(t *testing.T) {
	column := func(cells ...string) string { return "date;x\n" + strings.Join(cells, ";1\n") + ";1\n" }
	want := func(cells ...string) string { return strings.ReplaceAll(column(cells...), ";", ",") }
	checkReads(t, want("2024-02-01", "2024-02-13"), []readCase{
		{name: "day first", in: column("01/02/2024", "13/02/2024")},
		{name: "month first", in: column("2/1/2024", "2/13/2024")},
		{name: "short years", in: column("01.02.24", "13.02.24"), warning: "two digits"},
		{name: "names", in: column("Thursday, February 1st, 2024", "13. Februar 2024")},
		{name: "compact", in: column("20240201", "20240213")},
		{name: "CJK", in: column("2024年2月1日", "2024/2/13")},
		{name: "parts", in: "year,month,day,x\n2024,2,1,1\n2024,2,13,1\n", warning: "one date"},
		{name: "option", in: column("01/02/2024"), want: want("2024-02-01"), options: data.ReadOptions{DateOrder: "dmy"}},
		{name: "year first", in: column("24-Feb-01", "24-02-13"), warning: "two digits", options: data.ReadOptions{DateOrder: "ymd"}},
		{name: "periods", in: column("2024-03", "Apr 2024", "2024Q3", "2021-W01"), want: want("2024-03-01", "2024-04-01", "2024-07-01", "2021-01-04")},
		{name: "times of day", in: column("2/13/2024 12:00 AM", "2/13/2024 1:05:06.5 pm"), want: want("2024-02-13 00:00:00", "2024-02-13 13:05:06.5")},
		{name: "two columns", in: "date,time,x\n2024-02-01,13:05,1\n", want: want("2024-02-01 13:05:00")},
		{name: "between spaces", in: "date x\n2024-02-01 13:05 1\n", want: want("2024-02-01 13:05:00")},
		{
			name: "zones", in: column("2024-03-31T03:00:00+02:00", "2024-03-31 01:00 CET", "20240331T120000Z"),
			want: want("2024-03-31T02:00:00+01:00", "2024-03-31T01:00:00+01:00", "2024-03-31T13:00:00+01:00"),
		},
		{name: "durations", in: column("0:00:30", "25:01:00"), want: want("30", "90060")},
		{name: "years", in: "year,x\n1900,1\n", want: "year,x\n1900,1\n"},
	})
}

func TestReadErrors(t *testing.T) {
	for _, c := range []struct {
		in, want string
		options  data.ReadOptions
	}{
		{in: "", want: "no rows"},
		{in: "t,x\n", want: "no rows"},
		{in: "t,x\n0,1\n1,oops\n2,3\n", want: `row 3, column "x": "oops"`},
		{in: "t,x\n0,oops\n1,2\n2,3\n", want: `row 2, column "x": "oops"`},
		{in: "day,x\noops,1\n1,2\n2,3\n", want: `row 2, column "day": "oops"`},
		{in: "day,x,y\n0,ND,<1\n1,ND,<1\n2,1,2\n3,1,2\n4,1,2\n", want: `row 2, column "x": "ND"`},
		{in: "t,x\n0,1\n1,inf\n", want: `row 3, column "x"`},
		{in: "t,x\n0,1\n1,1e999\n", want: `row 3, column "x"`},
		{in: "t,x\n0,1\n,2\n", want: `row 3, column "t": the time is missing`},
		{in: "run,t,x\na,0,1\n,1,2\n", want: `row 3, column "run"`},
		{in: "t,x,x\n0,1,2\n", want: "columns 2 and 3"},
		{in: "t,x\n1,2,5\n2,3,5\n", want: "row 2 has 3 cells"},
		{in: "t x y\n0 1 2\n1 3\n", want: "row 3 has 2 cells"},
		{in: "t,x,n\n0,1,\"a\n1,2,b\n", want: "row 2: the quote"},
		{in: "t;x\n0;1,234\n", want: "ReadOptions.Decimal (--decimal)"},
		{in: "t;x\n0;1.234\n", want: "ReadOptions.Decimal (--decimal)"},
		{in: "t;x\n0;1,5\n1;2.5\n", want: "one mark"},
		{in: "t,x\n0,1.5\n", want: `row 2, column "x"`, options: data.ReadOptions{Decimal: ","}},
		{in: "date,x\n01/02/2024,1\n01/03/2024,2\n", want: "ReadOptions.DateOrder (--date-order)"},
		{in: "date,x\n24/01/13,1\n24/01/14,2\n", want: "ambiguous"},
		{in: "date,x\n13/01/2024,1\n01/14/2024,2\n", want: "row 3"},
		{in: "date,x\n2023-02-29,1\n", want: "not a day of the calendar"},
		{in: "date,x\n2024-01-01 10:00Z,1\n2024-01-01 11:00,1\n", want: "time zone"},
		{in: "who,size,x\nann,1,2\n", want: "ReadOptions.Time (--time)"},
		{in: "t,x\n0,\n", want: `"x" is empty`},
		{in: "t,x\n0,1\n", want: `no variable "y"`, options: data.ReadOptions{Columns: []string{"x", "y"}}},
		{in: "t,x\n0,1\n", want: "--run", options: data.ReadOptions{Run: "who"}},
		{in: "t,x\n0,1\n", want: "--value", options: data.ReadOptions{Name: "x"}},
		{in: "t,x\n0,1\n", want: "--encoding", options: data.ReadOptions{Encoding: "morse"}},
		{in: gzipped(t, "t,x\n0,1\n")[:20], want: "cut short"},
		{in: "PK\x03\x04cut", want: "cut short"},
		{in: "\xd0\xcf\x11\xe0\xa1\xb1", want: "xls"},
		{in: "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", want: "neither text"},
		{in: strings.Repeat("1,", 100_001), want: "100000 columns"},
	} {
		if _, err := c.options.ReadStream(strings.NewReader(c.in)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: error %v, want %q", c.in, err, c.want)
		}
	}
	broken := errors.New("broken")
	if _, err := (data.ReadOptions{}).ReadStream(iotest.ErrReader(broken)); !errors.Is(err, broken) {
		t.Errorf("error %v, want the reader's", err)
	}
}

// tableFiles writes files given as name, content, name, content, and returns their paths.
func tableFiles(t *testing.T, pairs ...string) []string {
	t.Helper()
	dir := t.TempDir()
	var paths []string
	for pair := range slices.Chunk(pairs, 2) {
		paths = append(paths, filepath.Join(dir, pair[0]))
		if err := os.WriteFile(paths[len(paths)-1], []byte(pair[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func TestReadSeveralFiles(t *testing.T) {
	for _, c := range []struct{ a, b, want, warning string }{
		{"t,x\n0,1\n", "t,x\n0,2\n", "run,t,x\na,0,1\nb,0,2\n", ""},
		{"t,x\n0,1\n", "t,y\n1,2\n", "run,t,x,y\n1,0,1,\n1,1,,2\n", ""},
		{"run,t,x\n1,0,1\n", "run,t,x\n1,0,2\n", "run,t,x\na/1,0,1\nb/1,0,2\n", ""},
		{"t,x,y\n0,1,2\n", "t,x,y\n0,3,\n", "run,t,x,y\na,0,1,2\nb,0,3,\n", `b.csv: column "y" is empty`},
		{"time (s),x\n0,1\n", "time (h),x\n0,2\n", "run,time (s),x\na,0,1\nb,0,2\n", "one clock"},
	} {
		obs, err := data.Read(tableFiles(t, "a.csv", c.a, "b.csv", c.b)...)
		if err != nil {
			t.Fatal(err)
		}
		warnings := strings.Join(obs.Warnings, "\n")
		if got := written(t, obs.Table()); got != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%q and %q gave %q with warnings %q, want %q with %q", c.a, c.b, got, warnings, c.want, c.warning)
		}
	}
	_, err := data.Read(tableFiles(t, "a.csv", "t,x\n(s),(kg)\n0,1\n", "b.csv", "t,x\n(h),(kg)\n0,1\n")...)
	if err == nil || !strings.Contains(err.Error(), "time is in h") {
		t.Errorf("error %v, want one about the units of time", err)
	}
}

func TestReadStandardInput(t *testing.T) {
	f, err := os.Open(tableFiles(t, "in", "t,x\ns,[kg]\n0,7\n")[0])
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	defer func(old *os.File) { os.Stdin = old }(os.Stdin)
	os.Stdin = f
	obs, err := data.Read("-")
	if err != nil {
		t.Fatal(err)
	}
	if obs.Runs[0].Series[0].Values[0] != 7 || obs.Units["x"] != "kg" || obs.Clock.Unit != "s" {
		t.Errorf("read %+v", *obs)
	}
}

func TestReadDREAM4(t *testing.T) {
	for genes, runs := range map[int]int{10: 5, 100: 10} {
		obs, err := data.Read(filepath.Join(testenv.DataDir(t), "dream4", fmt.Sprintf("insilico_size%d_1_timeseries.tsv", genes)))
		if err != nil {
			t.Fatal(err)
		}
		if len(obs.Names) != genes || len(obs.Runs) != runs || obs.Len() != 21*genes*runs || obs.Names[0] != "G1" || obs.Warnings != nil {
			t.Errorf("read %v with warnings %q, want %d runs of %d genes at 21 times", obs, obs.Warnings, runs, genes)
		}
	}
}

func ExampleReadOptions_ReadStream() {
	const file = `Pelts traded
Date;Hare;Lynx
13.01.2024;30,5;4
20.01.2024;47,2;NA
`
	obs, err := data.ReadOptions{}.ReadStream(strings.NewReader(file))
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(obs)
	// Output: 3 measurements of Hare, Lynx in 1 run, from 2024-01-13 to 2024-01-20
}

func TestReadOnlySomeColumnsOfSeveralFiles(t *testing.T) {
	paths := tableFiles(t, "hare.csv", "t,hare\n0,1\n", "lynx.csv", "t,lynx\n0,2\n")
	obs, err := data.ReadOptions{Columns: []string{"hare"}}.Read(paths...)
	if err != nil || !slices.Equal(obs.Names, []string{"hare"}) || !strings.Contains(fmt.Sprint(obs.Warnings), "lynx.csv") {
		t.Errorf("got %v, error %v", obs, err)
	}
	for _, paths := range [][]string{paths, paths[:1]} {
		if _, err := (data.ReadOptions{Columns: []string{"hares"}}).Read(paths...); !strings.Contains(fmt.Sprint(err), "hares") {
			t.Errorf("the error %v does not name the column", err)
		}
	}
}
