package optadapter

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A number is a float64 that JSON can hold. One that is not finite is a string.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if !vec.Finite(float64(n)) {
		return json.Marshal(fmt.Sprint(float64(n)))
	}
	return json.Marshal(float64(n))
}

func (n *number) UnmarshalJSON(text []byte) error {
	var word string
	if json.Unmarshal(text, &word) != nil || word == "" {
		return json.Unmarshal(text, (*float64)(n))
	}
	v, err := strconv.ParseFloat(word, 64)
	*n = number(v)
	return err
}

func convert[To, From ~float64](from []From) (to []To) {
	for _, v := range from {
		to = append(to, To(v))
	}
	return to
}

type jsonEstimate struct{ Value, StdErr, Lower, Upper *number }

func newJSONEstimate(e *Estimate) *jsonEstimate {
	return &jsonEstimate{(*number)(&e.Value), (*number)(&e.StdErr), (*number)(&e.Lower), (*number)(&e.Upper)}
}

// MarshalJSON writes the fields under their own names, with NaN and Inf as [Fit.MarshalJSON] does.
func (e Estimate) MarshalJSON() ([]byte, error) { return json.Marshal(newJSONEstimate(&e)) }

// UnmarshalJSON reads what MarshalJSON writes.
func (e *Estimate) UnmarshalJSON(text []byte) error { return json.Unmarshal(text, newJSONEstimate(e)) }

// plainFit is Fit without its methods.
type plainFit Fit

// A jsonFit hides those of a Fit's fields that need another form.
type jsonFit struct {
	*plainFit
	X, StdErr, Residuals                    []number
	Cost, Sigma, ReducedChiSquare, AIC, BIC *number
	Covariance                              json.RawMessage
}

func newJSONFit(f *Fit) jsonFit {
	return jsonFit{
		plainFit: (*plainFit)(f), X: convert[number](f.X), StdErr: convert[number](f.StdErr), Residuals: convert[number](f.Residuals),
		Cost: (*number)(&f.Cost), Sigma: (*number)(&f.Sigma), ReducedChiSquare: (*number)(&f.ReducedChiSquare), AIC: (*number)(&f.AIC), BIC: (*number)(&f.BIC),
	}
}

// MarshalJSON writes the fields under their own names, Covariance as a list of rows, and
// the result of [Fit.Estimates] as "Estimates". JSON has no numbers for NaN and the
// infinities, so they are the strings "NaN", "+Inf" and "-Inf".
func (f Fit) MarshalJSON() (text []byte, err error) {
	var rows [][]number
	for i := 0; f.Covariance != nil && i < f.Covariance.SymmetricDim(); i++ {
		rows = append(rows, convert[number](mat.Row(nil, i, f.Covariance)))
	}
	j := newJSONFit(&f)
	j.Covariance, err = json.Marshal(rows)
	if err != nil {
		return nil, err
	}
	return json.Marshal(struct {
		jsonFit
		Estimates []Estimate
	}{j, f.Estimates()})
}

// UnmarshalJSON reads what MarshalJSON writes.
func (f *Fit) UnmarshalJSON(text []byte) error {
	if f == nil {
		return fmt.Errorf("optadapter: a Curve cannot be read from JSON, which has no model; read a Fit")
	}
	f.Confidence = cmp.Or(f.Confidence, defaultConfidence) // The first release wrote none.
	j := newJSONFit(f)
	if err := json.Unmarshal(text, &j); err != nil {
		return err
	}
	f.X, f.StdErr, f.Residuals = convert[float64](j.X), convert[float64](j.StdErr), convert[float64](j.Residuals)
	f.Covariance, f.factor = nil, nil
	n := len(f.X)
	if slices.ContainsFunc(slices.Concat(f.AtBound, f.Undetermined), func(j int) bool { return j < 0 || j >= n }) {
		return fmt.Errorf("optadapter: AtBound or Undetermined lists a parameter that is not among the fit's %d", n)
	}
	// The first release wrote every Covariance as {}.
	if len(j.Covariance) == 0 || j.Covariance[0] != '[' {
		return nil
	}
	var rows [][]number
	if err := json.Unmarshal(j.Covariance, &rows); err != nil {
		return err
	}
	if n == 0 || len(f.StdErr) != n || len(rows) != n || slices.ContainsFunc(rows, func(row []number) bool { return len(row) != n }) {
		return fmt.Errorf("optadapter: Covariance and StdErr do not match the fit's %d parameters", n)
	}
	f.Covariance = mat.NewSymDense(n, convert[float64](slices.Concat(rows...)))
	return nil
}
