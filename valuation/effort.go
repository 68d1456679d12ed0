package valuation

import "github.com/intraval/intraval/valuation/internal/network"

// Effort is what an engine's figures have cost so far.
type Effort struct {
	// Projections counts those of one contract along one path.
	Projections float64
	// Training follows the training at the engine's start. It is nil if the engine was given its weights.
	Training []TrainingRecord
}

// TrainingRecord is the validation sample's mean square error after so many
// iterations, on a scale where the linear fit alone leaves about one.
type TrainingRecord struct {
	Iteration int
	Error     float64
}

// Effort returns the engine's, for a validation.
func (e *Engine) Effort() Effort {
	effort := Effort{Projections: float64(e.simulator.Projections.Load())}
	for i, meanSquare := range e.trainingCurve {
		effort.Training = append(effort.Training, TrainingRecord{(i + 1) * network.RecordEvery, meanSquare})
	}
	return effort
}
