package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/odecal/odecal/notebooks"
	"github.com/odecal/odecal/odecal"
)

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report [FILE...]",
		Short: "Analyse a table, or execute notebooks, and write self-contained HTML",
		Long: `Execute notebooks and write each as one self-contained HTML file in the current folder.

A FILE is a table, an .ipynb file or a built-in notebook (` + strings.Join(notebooks.Names(), ", ") + `). With none, it is the tour.
Tables are read together, as by fit and with its flags. With a form, in an .ode file or by --form, they are calibrated instead.
For mydata.csv, report writes the notebook mydata.ipynb and runs it.
You may edit that notebook, and it is then never overwritten.
The first run installs Jupyter and the Go kernel into your cache folder.`,
	}
	analyse := analysisFlags(cmd)
	var opts notebooks.ReportOptions
	cmd.Flags().BoolVar(&opts.Save, "save", false, "also write the outputs back into each .ipynb file")
	cmd.Flags().DurationVar(&opts.CellTimeout, "timeout", 0,
		"how long one cell may run, such as 90s or 2h (default 30m)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		names, err := analyse(args)
		if err != nil {
			return err
		}
		written, err := notebooks.Report(cmd.Context(), names, opts)
		for _, path := range written {
			if _, err := fmt.Fprintln(cmd.OutOrStdout(), path); err != nil {
				return err
			}
		}
		return err
	}
	return cmd
}

// analysisFlags adds the flags of fit to a command that has none yet. It returns a function
// that replaces the tables among the files with a notebook that it writes for them.
func analysisFlags(cmd *cobra.Command) func(files []string) ([]string, error) {
	reading := readFlags(cmd)
	read := modelFlags(cmd, reading)
	out := cmd.Flags().String("out", "", "also save the table's model in this `file`")
	formName := cmd.Flags().String("form", "",
		"calibrate this `form`, a file or a stock form, in place of searching for the equation")
	var flags []*pflag.Flag
	cmd.Flags().VisitAll(func(f *pflag.Flag) { flags = append(flags, f) })

	return func(files []string) ([]string, error) {
		var names, tables []string
		for _, file := range files {
			if slices.Contains(notebooks.Names(), file) || strings.EqualFold(filepath.Ext(file), ".ipynb") {
				names = append(names, file)
			} else if strings.EqualFold(filepath.Ext(file), ".ode") && *formName == "" {
				if err := cmd.Flags().Set("form", file); err != nil {
					return nil, err
				}
			} else if _, err := os.Stat(file); os.IsNotExist(err) && file != "-" {
				return nil, fmt.Errorf("%s is neither a file nor a built-in notebook (%s)", file,
					strings.Join(notebooks.Names(), ", "))
			} else {
				tables = append(tables, file)
			}
		}
		if len(tables) == 0 {
			if i := slices.IndexFunc(flags, func(f *pflag.Flag) bool { return f.Changed }); i >= 0 {
				return nil, fmt.Errorf("--%s applies to a table, and none was given; a notebook has its options in its cells", flags[i].Name)
			}
			return names, nil
		}
		for _, table := range tables {
			if info, err := os.Stat(table); table == "-" || err == nil && !info.Mode().IsRegular() {
				return nil, fmt.Errorf("%s is not a file, and a notebook must read its table many times: save the table first", table)
			}
		}
		_, fit, err := read(tables)
		if err != nil {
			return nil, err
		}
		form, err := reportForm(cmd, *formName)
		if err != nil {
			return nil, err
		}
		// The flags' defaults would only clutter the notebook.
		if fit.Method == odecal.Auto {
			fit.Method = ""
		}
		if fit.Order == 1 {
			fit.Order = 0
		}
		name := strings.TrimSuffix(filepath.Base(tables[0]), ".gz")
		name = strings.TrimSuffix(name, filepath.Ext(name)) + ".ipynb"
		kept, err := notebooks.WriteAnalysis(name, tables,
			notebooks.AnalysisOptions{Read: *reading, Fit: fit, Model: *out, Form: form})
		if err != nil {
			return nil, err
		}
		if kept {
			cmd.PrintErrf("warning: %s has your edits, so it runs as it is; delete it to start again\n", name)
		} else {
			cmd.PrintErrf("Wrote %s, which you can edit with odecal lab.\n", name)
		}
		return append(names, name), nil
	}
}

// reportForm returns the named form, or a blank one for no name. It refuses the flags that only a search takes.
func reportForm(cmd *cobra.Command, name string) (odecal.Form, error) {
	if name == "" {
		return odecal.Form{}, nil
	}
	searchFlags := []string{
		"method", "order", "drivers", "non-negative", "conserved", "hidden", "latent", "terms", "effort",
	}
	for _, flag := range searchFlags {
		if cmd.Flags().Changed(flag) {
			return odecal.Form{}, fmt.Errorf("--%s guides the search for an equation, and a form needs none; leave one of them out", flag)
		}
	}
	return readForm(name)
}
