// Package preflight tries what the service would, and says what stands in its
// way. It writes nothing to Kafka, and joins no group.
package preflight

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/market/registry"
)

// Verdict says what a finding means for the service.
type Verdict string

// The verdicts.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning" // the service would run, perhaps not as meant
	Failed  Verdict = "failed"  // it would not work
)

// Finding is the outcome of one check.
type Finding struct {
	Verdict Verdict  `json:"verdict"`
	Subject string   `json:"subject"`
	Message string   `json:"message"`
	Details []string `json:"details,omitempty"`
}

// Report lists findings in the order of their checks.
type Report struct {
	Findings []Finding `json:"findings"`
}

// Add notes a finding, and returns it for its details.
func (r *Report) Add(verdict Verdict, subject, format string, args ...any) *Finding {
	r.Findings = append(r.Findings, Finding{Verdict: verdict, Subject: subject, Message: fmt.Sprintf(format, args...)})
	return &r.Findings[len(r.Findings)-1]
}

// Fail notes an error, and reports whether there was one.
func (r *Report) Fail(subject string, err error) bool {
	if err != nil {
		lines := strings.Split(err.Error(), "\n")
		r.Add(Failed, subject, "%s", lines[0]).Details = lines[1:]
	}
	return err != nil
}

// Count returns how many findings have a verdict.
func (r *Report) Count(verdict Verdict) int {
	return len(slices.DeleteFunc(slices.Clone(r.Findings), func(f Finding) bool { return f.Verdict != verdict }))
}

// WriteText prints a line for each finding, with its details beneath.
func (r *Report) WriteText(w io.Writer) error {
	var text strings.Builder
	for _, f := range r.Findings {
		fmt.Fprintf(&text, "%-8s %s: %s\n", f.Verdict, printable(f.Subject), printable(f.Message))
		for _, detail := range f.Details {
			fmt.Fprintf(&text, "%-8s   %s\n", "", printable(detail))
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// printable keeps a feed's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

// Options says what to check.
type Options struct {
	Env     config.Env
	Cluster *cluster.Cluster
	Books   []*config.Book
	// Records is how many of each feed's newest are read.
	Records int64
}

type check struct {
	Options
	*Report
	schemas *registry.Registry
}

// Check adds the findings about the brokers, the registry and the feeds.
func (r *Report) Check(ctx context.Context, options Options) {
	c := &check{Options: options, Report: r}
	c.registry(ctx)
	if c.Fail("brokers", c.Cluster.Ping(ctx)) {
		return
	}
	how := "in plain text"
	if c.Env.TLS != nil {
		how = "with TLS"
	}
	if c.Env.SASL != nil {
		how += ", and logged in by " + c.Env.SASL.Name()
	}
	c.Add(OK, "brokers", "connected to %s %s", strings.Join(c.Env.Brokers, ", "), how)
	c.ownTopics(ctx)
	c.group(ctx)
	c.feeds(ctx)
}

func (c *check) registry(ctx context.Context) {
	if c.Env.SchemaRegistry == nil {
		return
	}
	var err error
	if c.schemas, err = registry.New(*c.Env.SchemaRegistry); err == nil {
		err = c.schemas.Ping(ctx)
	}
	if !c.Fail("schema registry", err) {
		c.Add(OK, "schema registry", "%s answers", c.Env.SchemaRegistry.URL)
	}
}
