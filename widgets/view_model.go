package widgets

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/odecal/odecal/odecal"
	"github.com/odecal/odecal/widgets/internal/chart"
)

func modelView(ctx context.Context, m *odecal.Model) (*view, error) {
	fitted, err := m.Fitted(ctx)
	if err != nil {
		return nil, err
	}
	obs := m.Observations()
	layers := []Layer{Points("measured", obs)}
	if fitted.Len() > 0 {
		simulated := Line("simulated", fitted)
		simulated.loose = true
		layers = append(layers, simulated)
	}
	solution, err := Overlay(OverlayOptions{
		Names:   m.Names(),
		Caption: "The model's solution from an estimated start, against the measurements.",
	}, layers...)
	if err != nil {
		return nil, err
	}
	// The view has a shorter first line than the model's text, and sets the warnings apart.
	text, _, _ := strings.Cut(m.String(), "\nwarning:")
	_, details, _ := strings.Cut(text, "\n")
	summary := fmt.Sprintf("Model of order %d by method %s, from %s\n%s", m.Order(), m.Record().Method, census(obs), details)
	v := &view{summary: summary, warnings: distinct(slices.Concat(m.Warnings(), fitted.Warnings)), figures: []*Figure{solution}}
	if loss := lossFigure(m); loss != nil {
		v.figures = append(v.figures, loss)
	}
	return v, nil
}

// lossFigure returns nil if the model trained no network.
func lossFigure(m *odecal.Model) *Figure {
	train := chart.Mark{Label: "training", Kind: chart.Line, Ink: chart.Blue}
	validate := chart.Mark{Label: "held out", Kind: chart.Dashes, Ink: chart.Vermilion}
	for _, loss := range m.Training() {
		train.X, train.Y = append(train.X, float64(loss.Step)), append(train.Y, loss.Train)
		if loss.Validate > 0 {
			validate.X, validate.Y = append(validate.X, float64(loss.Step)), append(validate.Y, loss.Validate)
		}
	}
	marks := slices.DeleteFunc([]chart.Mark{train, validate}, func(m chart.Mark) bool { return len(m.X) == 0 })
	if len(marks) == 0 {
		return nil
	}
	return newFigure(1, []chart.Panel{{Title: "Loss", X: chart.Axis{Label: "step"}, Y: chart.Axis{Log: true}, Marks: marks}},
		"The network's mean squared error on standardised derivatives, as it trained. Answering their mean would score about 1.")
}
