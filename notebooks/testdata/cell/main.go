// This is the program of a usual cell.
package main

import (
	"github.com/odecal/odecal/data"
	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/widgets"
)

func main() {
	obs := widgets.Must(data.Read("mydata.csv"))
	widgets.Show(widgets.Must(odecal.Fit(widgets.Context(), obs, odecal.FitOptions{})))
}
