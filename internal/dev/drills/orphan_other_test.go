//go:build integration && unix && !linux

package drills

import "os/exec"

func dieWithParent(*exec.Cmd) {}
