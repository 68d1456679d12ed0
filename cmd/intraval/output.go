package main

import (
	"encoding/json"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// writeJSON writes a value as one line.
func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// commandLogger logs to a command's standard error, without the time of day.
func commandLogger(cmd *cobra.Command) *slog.Logger {
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{
		ReplaceAttr: func(groups []string, attr slog.Attr) slog.Attr {
			if len(groups) == 0 && attr.Key == slog.TimeKey {
				return slog.Attr{}
			}
			return attr
		},
	}))
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

const progressSteps = 1000

// progress is a progress bar that shows only on a terminal, and only while
// work is under way. Its methods may be called from several goroutines.
type progress struct {
	w     io.Writer // nil unless it is a terminal
	label string

	mu  sync.Mutex
	bar *progressbar.ProgressBar
}

func newProgress(w io.Writer, label string) *progress {
	if !isTerminal(w) {
		w = nil
	}
	return &progress{w: w, label: label}
}

// Set shows the share of the work that is done, and takes the bar away at 1.
func (p *progress) Set(share float64) {
	if p.w == nil {
		return
	}
	if share >= 1 {
		p.Clear()
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bar == nil {
		p.bar = progressbar.NewOptions(progressSteps,
			progressbar.OptionSetWriter(p.w),
			progressbar.OptionSetDescription(p.label),
			progressbar.OptionSetWidth(30),
			progressbar.OptionThrottle(100*time.Millisecond))
	}
	_ = p.bar.Set(int(share * progressSteps)) // a bar that cannot be drawn must not stop the work
}

// Clear takes the bar off the screen.
func (p *progress) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}
