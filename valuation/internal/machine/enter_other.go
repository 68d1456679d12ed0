//go:build !amd64 && !arm64

package machine

func enter(*byte, *uint32, int, int, *float32, *int, *float32, *float32, *float32) bool {
	panic("machine: no kernel set of this processor has machine code")
}
