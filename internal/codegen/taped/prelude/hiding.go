//lint:file-ignore U1000 Generated code uses copies of these.

package prelude

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// hiding keeps a telltale NaN in the caller's scratch space while a tape
// function works on a copy, so that code which reaches the original is found out.
type hiding struct {
	where  string
	places []*float64
	values []float64
}

// telltale returns the bits of that NaN. Arithmetic passes them on, but for the sign.
func telltale() uint64 { return 0x7ff8_7a9e_f01d_0000 }

func (h *hiding) hide(p *float64) {
	h.places, h.values = append(h.places, p), append(h.values, *p)
	*p = math.Float64frombits(telltale())
}

func (h *hiding) hideDense(m *mat.Dense) {
	raw := m.RawMatrix()
	for k := range raw.Rows * raw.Cols {
		h.hide(&raw.Data[k/raw.Cols*raw.Stride+k%raw.Cols])
	}
}

func (h *hiding) hideVecDense(v *mat.VecDense) {
	raw := v.RawVector()
	for i := range raw.N {
		h.hide(&raw.Data[i*raw.Inc])
	}
}

// reveal puts the values back.
func (h *hiding) reveal() {
	for i := len(h.places) - 1; i >= 0; i-- {
		*h.places[i] = h.values[i]
	}
}

func (h *hiding) checkUnseen(output float64) {
	if math.Float64bits(math.Abs(output)) == telltale() {
		h.refuse()
	}
}

func (h *hiding) checkUnwritten() {
	for _, p := range h.places {
		if math.Float64bits(*p) != telltale() {
			h.refuse()
		}
	}
}

func (h *hiding) refuse() {
	panic(h.where + " stores values that depend on the inputs in memory that a global, an interface, a function value or " +
		"another goroutine also reaches; keep them in local variables, and pass them as arguments")
}
