//go:build amd64 || arm64

package machine

// enter calls machine code. That code calls nothing, keeps nothing on the stack, and
// leaves alone the registers of the goroutine and the frame. The runtime does not
// preempt at an address that it does not know, so no stack moves and no collector
// scans this one until the run is over. A profile shows it as external code.
//
//go:noescape
func enter(code *byte, tape *uint32, words, steps int, table *float32, series *int, variables, constants, spills *float32) (tapeFits bool)
