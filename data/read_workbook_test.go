package data_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/odecal/odecal/data"
)

// workbook returns an xlsx file with the rows in Sheet1, after any further edit.
func workbook(t testing.TB, rows [][]any, edit func(f *excelize.File) error) string {
	t.Helper()
	f := excelize.NewFile()
	var err error
	for i, row := range rows {
		err = errors.Join(err, f.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	if edit != nil {
		err = errors.Join(err, edit(f))
	}
	var out strings.Builder
	if err := errors.Join(err, f.Write(&out), f.Close()); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestReadWorkbooks(t *testing.T) {
	styled := func(at, code string) func(*excelize.File) error {
		return func(f *excelize.File) error {
			style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &code})
			return errors.Join(err, f.SetCellStyle("Sheet1", at, at, style))
		}
	}
	second := func(f *excelize.File) error {
		_, err := f.NewSheet("More")
		return errors.Join(err, f.SetSheetRow("More", "A1", &[]any{"t", "y"}), f.SetSheetRow("More", "A2", &[]any{5, 6}))
	}
	from1904 := func(f *excelize.File) error {
		return errors.Join(f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)}), styled("A2", "d/m/yy")(f))
	}
	one := func(time, x any) [][]any { return [][]any{{"t", "x"}, {time, x}} }
	checkReads(t, "", []readCase{
		{name: "dates", in: workbook(t, one(time.Date(2024, 2, 1, 13, 5, 0, 0, time.UTC), 1), nil), want: "t,x\n2024-02-01 13:05:00,1\n"},
		{name: "shown day first", in: workbook(t, one(45323, 1), styled("A2", "dd/mm/yyyy")), want: "t,x\n2024-02-01,1\n"},
		{name: "from 1904", in: workbook(t, one(31, 1), from1904), want: "t,x\n1904-02-01,1\n"},
		{name: "durations", in: workbook(t, one(1.5, 1), styled("A2", "[h]:mm")), want: "t,x\n129600,1\n"},
		{name: "shown rounded", in: workbook(t, one(0, 1.23456789), styled("B2", `0.0 "days"`)), want: "t,x\n0,1.23456789\n"},
		{name: "numbers as text", in: workbook(t, [][]any{{"t", "x"}, {0, 1.125}, {1, "2,5"}, {2, "1.125"}}, nil), want: "t,x\n0,1.125\n1,2.5\n2,1125\n"},
		{name: "cover sheet", in: workbook(t, [][]any{{"Notes"}}, second), want: "t,y\n5,6\n"},
		{name: "two sheets", in: workbook(t, one(0, 1), second), want: "t,x\n0,1\n", warning: "--sheet"},
		{name: "sheet by name", in: workbook(t, one(0, 1), second), want: "t,y\n5,6\n", options: data.ReadOptions{Sheet: "more"}},
		{name: "sheet by number", in: workbook(t, one(0, 1), second), want: "t,y\n5,6\n", options: data.ReadOptions{Sheet: "2"}},
		{
			name: "formula with no result", want: "t,x\n0,1\n1,\n", warning: "B3",
			in: workbook(t, append(one(0, 1), []any{1}), func(f *excelize.File) error { return f.SetCellFormula("Sheet1", "B3", "B2+1") }),
		},
		{
			name: "merged labels", want: "run,t,x\na,0,1\na,1,2\n",
			in: workbook(t, [][]any{{"run", "t", "x"}, {"a", 0, 1}, {nil, 1, 2}}, func(f *excelize.File) error { return f.MergeCell("Sheet1", "A2", "A3") }),
		},
		{
			name: "merged values in the last column", want: "t,x,dose\n0,1,5\n1,2,5\n",
			in: workbook(t, [][]any{{"t", "x", "dose"}, {0, 1, 5}, {1, 2}}, func(f *excelize.File) error { return f.MergeCell("Sheet1", "C2", "C3") }),
		},
	})
	_, err := data.ReadOptions{Sheet: "Less"}.ReadStream(strings.NewReader(workbook(t, one(0, 1), second)))
	if err == nil || !strings.Contains(err.Error(), `"More"`) {
		t.Errorf("error %v, want the list of sheets", err)
	}
}
