//go:build integration

package drills

import (
	"os/exec"
	"syscall"
)

// dieWithParent leaves no broker behind when a test panics or times out.
func dieWithParent(c *exec.Cmd) { c.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
