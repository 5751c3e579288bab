package pipeline

import (
	"errors"
	"testing"

	"github.com/tapefold/tapefold/internal/mem"
)

func TestBuffersAreEmptiedInOrderUntilAnError(t *testing.T) {
	errLast := errors.New("the last")
	var buffers [Depth]int
	next := 0
	l := New(Depth, func(i int) error {
		if buffers[i] != next {
			t.Errorf("got %d, want %d", buffers[i], next)
		}
		next++
		if next == 100 {
			mem.Fail(errLast)
		}
		return nil
	})
	for _, goroutines := range []int{1, 2, 3} {
		next = 0
		l.Start(goroutines)
		for n := 0; ; n++ {
			i, err := l.Next()
			if err != nil {
				break
			}
			buffers[i] = n
			l.Send()
		}
		if err := l.Wait(); err != errLast || next != 100 {
			t.Errorf("%d goroutines: %v after %d buffers", goroutines, err, next)
		}
		l.Stop()
	}
}
