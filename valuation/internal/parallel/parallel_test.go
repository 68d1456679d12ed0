package parallel

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
)

func TestAPanicOnAnyWorkerReachesTheCaller(t *testing.T) {
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.HasPrefix(cause, "a broken task") {
			t.Errorf("recovered %q", cause)
		}
	}()
	var started sync.WaitGroup
	started.Add(4)
	_ = Each(t.Context(), 4, 4, func(int) {
		started.Done()
		started.Wait()
		panic("a broken task")
	})
}

func TestFoldKeepsTheTasksOrder(t *testing.T) {
	var folded []int
	err := Fold(t.Context(), 5, 200, func(i int) int { return i }, func(_, result int) { folded = append(folded, result) })
	if err != nil || len(folded) != 200 || !slices.IsSorted(folded) {
		t.Errorf("got %v, %v", folded, err)
	}
}
