package validationreport

import (
	"math"
	"slices"

	"github.com/intraval/intraval/internal/output/chart"
	"github.com/intraval/intraval/internal/output/report"
	"github.com/intraval/intraval/valuation/validation"
)

func points(curve []validation.Point, yScale float64) (scaled []chart.Point) {
	for _, p := range curve {
		scaled = append(scaled, chart.Point{X: p.X, Y: yScale * p.Y})
	}
	return scaled
}

func (r *Result) fitSection() report.Section {
	section := report.Section{
		Title: "Estimate against truth", Small: true,
		Lead: "Each dot is one contract at one market of the ladder, from an even sample. An exact estimate lies on the line.",
	}
	add := func(title string, colour chart.Colour, fit *validation.Fit) {
		if fit == nil {
			return
		}
		low, high := math.Inf(1), math.Inf(-1)
		for _, p := range fit.Sample {
			low, high = min(low, p.X), max(high, p.X)
		}
		section.Charts = append(section.Charts, chart.Chart{
			Title: title, X: chart.Axis{Label: "Full Monte Carlo"}, Y: chart.Axis{Label: "Estimate"},
			Lines: []chart.Line{
				{Colour: chart.Grey, Style: chart.Guide, Points: []chart.Point{{X: low, Y: low}, {X: high, Y: high}}},
				{Colour: colour, Style: chart.Scatter, Points: points(fit.Sample, 1)},
			},
		})
	}
	for _, m := range r.Methods {
		add(m.Name+": liability", chart.Blue, m.LiabilityFit)
		add(m.Name+": delta", chart.Teal, m.DeltaFit)
	}
	return section
}

func (r *Result) trainingSection() report.Section {
	section := report.Section{Title: "Training", Small: true, Lead: "Each method measures its validation error in its own way, so compare shapes and not levels."}
	for _, m := range r.Methods {
		if len(m.TrainingCurve) > 0 {
			section.Charts = append(section.Charts, chart.Chart{
				Title: m.Name, X: chart.Axis{Label: "Iteration"}, Y: chart.Axis{Label: "Validation error", Include: []float64{0}},
				Lines: []chart.Line{{Colour: chart.Purple, Points: points(m.TrainingCurve, 1)}},
			})
		}
	}
	return section
}

func (r *Result) lossSection() report.Section {
	var own []chart.Line
	colours := []chart.Colour{chart.Orange, chart.Teal, chart.Purple}
	for _, m := range r.Methods {
		if len(m.LossCurve) > 0 {
			own = append(own, chart.Line{Name: m.Name, Colour: colours[len(own)%len(colours)], Style: chart.Guide, Points: points(m.LossCurve, 1)})
		}
	}
	// As many charts as it takes to give each method on one a colour of its own.
	groups := slices.Collect(slices.Chunk(own, len(colours)))
	if groups == nil {
		groups = append(groups, nil)
	}
	section := report.Section{Title: "The one-year loss at the close", Lead: "The SCR is this loss's 99.5th percentile. Along the curve, all other draws are zero."}
	for _, group := range groups {
		section.Charts = append(section.Charts, chart.Chart{
			Title: "Loss curve", X: chart.Axis{Label: "The first index's draw, in standard deviations"}, Y: chart.Axis{Label: "Loss"},
			Lines: append([]chart.Line{{Name: "full Monte Carlo", Colour: chart.Blue, Style: chart.Guide, Points: points(r.Reference.LossCurve, 1)}}, group...),
		})
	}
	density := chart.Chart{
		Title: "Distribution of the loss", X: chart.Axis{Label: "Loss"}, Y: chart.Axis{Label: "Probability", Unit: "%"},
		Lines: []chart.Line{{Name: "full Monte Carlo", Colour: chart.Blue, Style: chart.Bars, Points: points(r.Reference.LossDensity, 100)}},
	}
	scr, top := r.Reference.Markets[0].SCR.Value, 0.0
	for _, p := range density.Lines[0].Points {
		top = max(top, p.Y)
	}
	density.Lines = append(density.Lines, chart.Line{Name: "SCR", Colour: chart.Orange, Style: chart.Guide, Points: []chart.Point{{X: scr}, {X: scr, Y: top}}})
	section.Charts = append(section.Charts, density)
	return section
}
