package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/service"
	"github.com/intraval/intraval/internal/service/preflight"
)

func checkCommand() *cobra.Command {
	var format string
	var records int64
	cmd := &cobra.Command{
		Use:   "check [flags]",
		Short: "Try the service's settings on a cluster, without publishing",
		Long: `With the variables that run takes, try the books, the connection, the login,
the topics and their ACLs. Then read the newest records of each feed, and show
what they decode to and which of the books' symbols are among them.

Nothing is written to Kafka, and the group is not joined. The exit code is 1 if
run would not work.`,
		Example: `  INTRAVAL_BOOKS=books/ INTRAVAL_BROKERS=kafka-1:9092 intraval check`,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if records < 1 {
				return usageErrorf("--records must be at least 1, not %d", records)
			}
			report := checkService(cmd.Context(), records)
			switch {
			case cmd.Context().Err() != nil:
				return cmd.Context().Err()
			case format == formatJSON:
				err = writeJSON(cmd.OutOrStdout(), report)
			default:
				err = report.WriteText(cmd.OutOrStdout())
			}
			if failed := report.Count(preflight.Failed); failed > 0 {
				return fmt.Errorf("run would not work: %d of %d checks failed", failed, len(report.Findings))
			}
			return err
		},
	}
	cmd.Flags().Int64Var(&records, "records", 10_000, "read the newest `N` records of each feed")
	formatFlag(cmd, &format)
	return cmd
}

func checkService(ctx context.Context, records int64) *preflight.Report {
	report := new(preflight.Report)
	env, err := config.LoadEnv()
	if report.Fail("settings", err) {
		return report
	}
	files, err := bookFiles(env)
	report.Fail("books", err)
	var books []*config.Book
	for _, file := range files {
		if book, err := config.LoadOutline(file); !report.Fail("book file "+file, err) {
			report.Add(preflight.OK, "book file "+file, "loads as %s, with %d contracts", book.Name, book.ContractCount).Details = book.Notes
			books = append(books, book)
		}
	}
	report.Fail("books", service.CheckNames(books))
	kafka := service.Connect(env, books...)
	defer kafka.Close()
	report.Check(ctx, preflight.Options{Env: env, Cluster: kafka, Books: books, Records: records})
	return report
}
