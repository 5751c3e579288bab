package activity

import (
	"go/types"
	"strings"
)

// These serve a generator that follows calls by itself.

// Substitution returns the function that puts args in place of the type
// parameters of fn, or of its receiver.
func Substitution(fn *types.Func, args []types.Type) func(types.Type) types.Type {
	return bind(fn, args).apply
}

// Derivative returns the function on tape.Var that is registered for fn, or nil.
func (a *Analysis) Derivative(fn *types.Func) *types.Func { return a.registered[fn] }

// Model returns the plain Go that may be translated in place of fn, or nil.
func (a *Analysis) Model(fn *types.Func) *types.Func {
	if path := PathOf(fn); !strings.HasPrefix(path, gonumPath) && path != "slices" && path != "sort" {
		return nil
	}
	return a.models[DisplayName(fn)].fn
}

// IsModel reports whether obj is declared among the models.
func IsModel(obj types.Object) bool { return PathOf(obj) == modelPath }
