package machine

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

// eachNative runs a test for each back end with machine code that this processor can run.
func eachNative(t *testing.T, test func(t *testing.T, name string)) {
	for _, set := range kernel.Available() {
		if set.Name != goBackend {
			t.Run(set.Name, func(t *testing.T) {
				if _, err := Backend(set.Name); errors.Is(err, errors.ErrUnsupported) {
					t.Skip(err)
				} else if err != nil {
					t.Fatal(err)
				}
				test(t, set.Name)
			})
		}
	}
}

func seeded(seed, length int) *sample {
	return newSample(rand.New(rand.NewPCG(uint64(seed), 1)), length)
}

func TestBackEndsAgreeOnRandomPrograms(t *testing.T) {
	eachNative(t, func(t *testing.T, name string) {
		spilling := 0
		for seed := range 120 {
			s := seeded(seed, []int{2, 5, 12, 30, 80, 400}[seed%6])
			n := Compile(s.program, name).native
			if err := s.compare(n); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			spilling += min(n.spillRows, 1)
		}
		if spilling == 0 {
			t.Error("no program ran out of registers")
		}
	})
}
