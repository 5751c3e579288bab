// Package gen rewrites functions on float64 as functions on tape.Var.
package gen

import (
	"errors"

	"github.com/tapefold/tapefold/internal/gen/source"
)

// Options says what to generate.
type Options struct {
	Funcs []string // functions, as Cost, and methods, as Model.Cost
	Wrt   []string // the parameters that are inputs; empty for the default
}

// Generate returns the source of the file that holds the tape functions.
func Generate(p *source.Program, o Options) ([]byte, error) {
	return nil, errors.ErrUnsupported
}
