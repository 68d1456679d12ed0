package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/internal/demo/synthetic"
)

type generateFlags struct {
	kind, out string
	contracts int
	seed      uint64
	force     bool
}

func generateCommand() *cobra.Command {
	f := generateFlags{kind: "paper"}
	cmd := &cobra.Command{
		Use:   "generate --out DIR [flags]",
		Short: "Write a synthetic book file and its portfolio",
		Long: `Write book.yaml and contracts.csv, to try intraval or as a pattern for your own.
The same kind, number and seed give the same files.

  paper     death and withdrawal benefits, as in Hejazi and Jackson's papers
  riders    new contracts with all four benefits, as in Burkart's thesis
  seasoned  older contracts with all four benefits, and fees
  funds     every classic rule: three indices, four funds, monthly steps and lapses
  hedged    paper on a curve of swap rates, with a future and two swaps
  desk      the five built-in products, with joint lives and quarterly steps;
            also writes improvement.csv`,
		Example: `  intraval generate --kind funds --contracts 5000 --out trial
  intraval value --book trial/book.yaml`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	choiceFlag(cmd, &f.kind, "kind", "the kind of book", "paper", "riders", "seasoned", "funds", "hedged", "desk")
	flags.IntVar(&f.contracts, "contracts", 10_000, "how many contracts")
	flags.Uint64Var(&f.seed, "seed", 1, "seed of the random draws")
	flags.StringVar(&f.out, "out", "", "the `folder` to write to, which is made if need be")
	flags.BoolVar(&f.force, "force", false, "replace a book that is already there")
	requireFlags(cmd, "out")
	return cmd
}

func (f *generateFlags) run(cmd *cobra.Command) error {
	files, err := synthetic.Files(f.kind, f.contracts)
	if err != nil {
		return usageError{err}
	}
	if f.out == "" {
		return usageErrorf("--out needs a folder")
	}
	for _, name := range files {
		path := filepath.Join(f.out, name)
		if _, err := os.Lstat(path); err == nil && !f.force {
			return fmt.Errorf("%s exists: choose another --out, or pass --force to replace it", path)
		}
	}
	bookPath, err := synthetic.Write(f.out, f.kind, f.contracts, f.seed)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), bookPath)
	return err
}
