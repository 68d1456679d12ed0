package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/valuation"
)

func versionCommand() *cobra.Command {
	var format string
	cmd := &cobra.Command{
		Use:   "version",
		Short: "Print the version, and the kernel in use on this processor",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			setting, err := config.Kernel()
			if err != nil {
				return err
			}
			kernel, err := valuation.ResolveKernel(setting)
			if err != nil {
				return err
			}
			platform := runtime.GOOS + "/" + runtime.GOARCH
			if format == formatJSON {
				return writeJSON(cmd.OutOrStdout(), map[string]string{
					"version": version(), "go": runtime.Version(), "platform": platform, "kernel": kernel,
				})
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "intraval %s (%s, %s, %s kernel)\n", version(), runtime.Version(), platform, kernel)
			return err
		},
	}
	formatFlag(cmd, &format)
	return cmd
}

// release is set by the linker, in deploy/release.sh.
var release string

// version names the release, or else the tag or commit that the Go tool built.
func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
