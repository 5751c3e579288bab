package job

import "context"

type copyKey struct{}

// WithCopy marks a call for a Hessian as wanting a matrix of its own. An evaluator's is
// valid only until its next call, which another goroutine may make at once.
func WithCopy(ctx context.Context) context.Context { return context.WithValue(ctx, copyKey{}, true) }

// WantsCopy reports whether ctx is from WithCopy.
func WantsCopy(ctx context.Context) bool { return ctx.Value(copyKey{}) != nil }
