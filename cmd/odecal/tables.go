package main

import (
	"github.com/spf13/cobra"

	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal/series"
)

// readFlags adds the flags that say how to read a table.
func readFlags(cmd *cobra.Command) *data.ReadOptions {
	o, f := new(data.ReadOptions), cmd.Flags()
	f.StringVar(&o.Time, "time", "", "the time `column` (default: time, t, date, year, or else the first)")
	f.StringVar(&o.Run, "run", "", "the `column` that names the run or subject (default: run)")
	f.StringVar(&o.Name, "name", "", "in a long table, the `column` of variable names")
	f.StringVar(&o.Value, "value", "", "in a long table, the `column` of values")
	f.StringVar(&o.Sheet, "sheet", "", "a workbook's `sheet`, by name or number")
	f.StringVar(&o.DateOrder, "date-order", "", "the `order` of dates such as 01/02/03: dmy, mdy or ymd")
	f.StringVar(&o.Decimal, "decimal", "", "the decimal `mark`, . or ,")
	f.StringVar(&o.Encoding, "encoding", "", "the text's `encoding`, if it is not Unicode or Windows-1252")
	return o
}

// readQuery reads only the named columns, and expects the clock's time column.
func readQuery(o data.ReadOptions, path string, clock series.Clock, columns []string) (*series.Table, error) {
	o.DefaultTime, o.Columns = clock.Name, columns
	return o.ReadTable(path)
}

func warn(cmd *cobra.Command, warnings ...[]string) {
	for _, list := range warnings {
		for _, w := range list {
			cmd.PrintErrln("warning:", w)
		}
	}
}

// printTable writes a table and its warnings.
func printTable(cmd *cobra.Command, t *series.Table) error {
	warn(cmd, t.Warnings)
	return data.Write(cmd.OutOrStdout(), t)
}
