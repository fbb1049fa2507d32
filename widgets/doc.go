// Package widgets shows odecal's results in a Jupyter notebook with the GoNB kernel.
//
//	var ctx = widgets.Context()
//	var obs = widgets.Must(data.Read("mydata.csv"))
//	var curves = widgets.Must(odecal.Smooth(ctx, obs, odecal.SmoothOptions{}))
//	%%
//	widgets.Show(curves)
//
// [Show] gives a result its view: a summary, its warnings, tables and figures.
// [Figures] returns those figures alone, and [Overlay] draws tables and
// observations over one another. [Explore] gives a result sliders that work
// without a kernel, and [Live] one that runs the user's code again.
//
// Figures go into the notebook as PNG images, so they show offline and on GitHub.
// A view of very many variables, runs or points shows some, and says what it left out.
package widgets
