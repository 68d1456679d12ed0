package machine

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

const goBackend = "go"

// backend makes machine code, until it first fails.
type backend struct {
	newTarget func() target
	tested    sync.Once
	failure   atomic.Pointer[error]
}

// backends is by the name of a kernel.Set.
var backends = map[string]*backend{
	"avx2":   {newTarget: func() target { return &x86{} }},
	"avx512": {newTarget: func() target { return &x86{isAVX512: true} }},
	"neon":   {newTarget: func() target { return &neon{} }},
}

// Backend names the back end that programs get for a kernel.Set. If that is
// "go" for a set that has machine code, fallback says why.
func Backend(kernelName string) (name string, fallback error) {
	set, err := kernel.Select(kernelName)
	if err != nil {
		return goBackend, err
	}
	b, hasCode := backends[set.Name]
	if !hasCode {
		return goBackend, nil
	}
	b.tested.Do(b.selfTest)
	if failure := b.failure.Load(); failure != nil {
		return goBackend, fmt.Errorf("no %s code: %w", set.Name, *failure)
	}
	return set.Name, nil
}

// compile returns nil if it fails.
func (b *backend) compile(p *Program) *native {
	n, err := newNative(p, b.newTarget())
	if err != nil {
		b.failure.Store(&err)
	}
	return n
}

func (b *backend) selfTest() {
	const samples = 4
	for seed := range uint64(samples) {
		s := newSample(rand.New(rand.NewPCG(seed, 0)), 20<<seed)
		n := b.compile(s.program)
		if n == nil {
			return
		}
		if err := s.compare(n); err != nil {
			err = fmt.Errorf("it failed its self-test: %w", err)
			b.failure.Store(&err)
			return
		}
	}
}
