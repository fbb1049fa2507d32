package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/odecal/odecal/notebooks"
)

func reportCommand() *cobra.Command {
	var opts notebooks.ReportOptions
	cmd := &cobra.Command{
		Use:   "report [FILE...]",
		Short: "Execute notebooks and write each as one self-contained HTML file",
		Long: `Execute notebooks and write each as one self-contained HTML file in the current folder.

A FILE is an .ipynb file or a built-in notebook (` + strings.Join(notebooks.Names(), ", ") + `). With none, it is the tour.
The first run installs Jupyter and the Go kernel into your cache folder.`,
		RunE: func(cmd *cobra.Command, args []string) error {
			written, err := notebooks.Report(cmd.Context(), args, opts)
			for _, path := range written {
				if _, err := fmt.Fprintln(cmd.OutOrStdout(), path); err != nil {
					return err
				}
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&opts.Save, "save", false, "also write the outputs back into each .ipynb file")
	cmd.Flags().DurationVar(&opts.CellTimeout, "timeout", 0, "how long one cell may run, such as 90s or 2h (default 30m)")
	return cmd
}
