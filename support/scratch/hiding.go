package scratch

import "math"

// A Hiding keeps a telltale NaN in the caller's scratch space while a tape
// function works on a copy, so that code which reaches the original is found out.
type Hiding struct {
	Where string // the function, for the error

	places []*float64
	values []float64
}

// telltale is the bits of that NaN. Arithmetic passes them on, but for the sign.
const telltale = 0x7ff8_7a9e_f01d_0000

// Hide replaces *p by the NaN.
func (h *Hiding) Hide(p *float64) {
	h.places, h.values = append(h.places, p), append(h.values, *p)
	*p = math.Float64frombits(telltale)
}

// Reveal puts the values back.
func (h *Hiding) Reveal() {
	for i := len(h.places) - 1; i >= 0; i-- {
		*h.places[i] = h.values[i]
	}
}

// CheckUnseen panics if the NaN has reached an output.
func (h *Hiding) CheckUnseen(output float64) {
	if math.Float64bits(math.Abs(output)) == telltale {
		h.refuse()
	}
}

// CheckUnwritten panics if the NaN has been overwritten anywhere.
func (h *Hiding) CheckUnwritten() {
	for _, p := range h.places {
		if math.Float64bits(*p) != telltale {
			h.refuse()
		}
	}
}

func (h *Hiding) refuse() {
	panic(h.Where + " stores values that depend on the inputs in memory that a global, an interface, a function value or " +
		"another goroutine also reaches; keep them in local variables, and pass them as arguments")
}
