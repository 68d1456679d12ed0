//go:build !integration

package longtest

const enabled = false
