package monitor

import (
	"context"
	"time"
)

// Step is a kind of work for the engine. Past its limit it counts as stuck.
type Step struct {
	Name  string
	Limit time.Duration
}

// The steps.
var (
	Revaluation       = Step{"revaluation", 2 * time.Minute}
	Capital           = Step{"capital", 10 * time.Minute}
	Slopes            = Step{"slopes", 10 * time.Minute}
	CapitalSlopes     = Step{"capital_slopes", 30 * time.Minute}
	Sensitivities     = Step{"sensitivities", 10 * time.Minute}
	SensitivitySlopes = Step{"sensitivity_slopes", 30 * time.Minute}
	Attribution       = Step{"attribution", 10 * time.Minute}
	Grid              = Step{"grid", 30 * time.Minute}
	Tuning            = Step{"tuning", 30 * time.Minute}
	Anchor            = Step{"anchor", 2 * time.Hour}
	// Answer is any valuation that a total has asked for.
	Answer = Step{"answer", 30 * time.Minute}

	steps = []Step{Revaluation, Capital, Slopes, CapitalSlopes, Sensitivities, SensitivitySlopes, Attribution, Grid, Tuning, Anchor, Answer}
)

// Time does a step's work under the watchdog. It ends the step even in a panic, which would pass for stuck work.
func (b *Book) Time(step Step, work func() error) error {
	started := time.Now()
	if !b.WaitsForParts.Load() {
		defer b.watchdog.Watch(step.Name+" of book "+b.name, step.Limit)()
	}
	defer func() { b.durations.WithLabelValues(step.Name).Observe(time.Since(started).Seconds()) }()
	return work()
}

// Failed reports whether a step failed for a reason other than a stop, and if so counts and logs that.
func (b *Book) Failed(ctx context.Context, step Step, err error) bool {
	if err == nil || ctx.Err() != nil {
		return false
	}
	b.failures.WithLabelValues(step.Name).Inc()
	b.logFailure.Do(func() { b.Log.Error("valuation failed", "step", step.Name, "error", err) })
	return true
}
