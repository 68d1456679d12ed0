// Intraval values variable-annuity guarantees while the market moves. It runs
// as a service on Kafka, or offline on files; "intraval help" lists the commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean stop; a second one kills.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "intraval",
		Short: "Intraday liabilities, deltas and SCR for variable annuities",
		Long: `Intraval revalues a book of variable annuities on every market tick, and
publishes its liability, deltas and Solvency II capital requirement (SCR),
each with a standard error.

To see it at work, with nothing to set up: intraval demo`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		demoCommand(),
		runCommand(),
		checkCommand(),
		valueCommand(),
		explainCommand(),
		replayCommand(),
		backtestCommand(),
		validateCommand(),
		projectCommand(),
		replicateCommand(),
		feedCommand(),
		generateCommand(),
		versionCommand(),
	)
	return root
}

// execute runs a command line and returns its exit code.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := rootCommand()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Cobra's own errors have no type, but all come before a command starts.
	started := false
	for _, command := range root.Commands() {
		if run := command.RunE; run != nil {
			command.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return run(cmd, args)
			}
		}
	}

	command, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case !started || errors.As(err, new(usageError)):
		fmt.Fprintf(stderr, "intraval: %v\nRun '%s --help' for usage.\n", err, command.CommandPath())
		return exitUsage
	case errors.Is(err, context.Canceled) && ctx.Err() != nil:
		fmt.Fprintln(stderr, "intraval: interrupted")
	default:
		fmt.Fprintf(stderr, "intraval: %v\n", err)
	}
	return exitFailure
}

// usageError is a mistake on the command line, rather than in what it names.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }
