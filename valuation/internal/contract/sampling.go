package contract

// Run is consecutive steps of a plan between two anniversaries or maturities.
// They only earn fees and pay for deaths, and change nothing that a later step sees.
type Run struct {
	Start, Count int32
}

// extendRuns puts the step at that place in a run.
func extendRuns(runs []Run, place int) []Run {
	if last := len(runs) - 1; last >= 0 && int(runs[last].Start+runs[last].Count) == place {
		runs[last].Count++
		return runs
	}
	return append(runs, Run{Start: int32(place), Count: 1})
}

// Sample sets dst to the plan with one step of each run standing for all of it. Over a
// uniform phase its mean value is the plan's. dst keeps its own steps' memory, and shares the rest.
func (p *Plan) Sample(dst *Plan, phase uint32) {
	const goldenTurn = 0x9e3779b9 // spreads the choices evenly over the runs
	steps, next := dst.Steps[:0], int32(0)
	for _, run := range p.Runs {
		step := p.Steps[run.Start+int32(uint64(phase)*uint64(run.Count)>>32)]
		step.Income *= float32(run.Count)
		step.Dying *= float32(run.Count)
		steps = append(append(steps, p.Steps[next:run.Start]...), step)
		next, phase = run.Start+run.Count, phase+goldenTurn
	}
	steps = append(steps, p.Steps[next:]...)
	*dst = *p
	dst.Steps, dst.Runs = steps, nil
}
