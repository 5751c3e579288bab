package iterative

import (
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/iterative/internal/tensor"
)

// TensorPattern returns the entries of each output's derivative of the given
// degree. The engine must be for any order.
func (e *Engine) TensorPattern(c *job.Call, degree int) (entries [][]job.Entry, err error) {
	err = e.enter(c, forAnalysis, func(strategy) (err error) {
		entries, err = tensor.Find(e.runner, e.analysis, degree)
		return err
	})
	return entries, err
}
