package cli

import "context"

// Await returns the result of work, which cannot be cancelled, or else ctx's error as soon
// as ctx is done. The work then goes on unheeded, so leave alone whatever it writes.
func Await[T any](ctx context.Context, work func() T) (result T, err error) {
	done := make(chan T, 1)
	go func() { done <- work() }()
	select {
	case result = <-done:
		return result, nil
	case <-ctx.Done():
		return result, ctx.Err()
	}
}
