//go:build !linux && !darwin && !(windows && amd64)

package machine

import "errors"

func mapCode([]byte) ([]byte, error) { return nil, errors.ErrUnsupported }

func unmapCode([]byte) error { return errors.ErrUnsupported }
