//go:build integration && unix && !linux

package integration

import "os/exec"

func dieWithParent(*exec.Cmd) {}
