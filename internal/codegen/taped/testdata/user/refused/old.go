//go:build go1.21

package refused

func oldLoop(v float64) float64 {
	var terms []func() float64
	for i := 0; i < 3; i++ { // may outlive its iteration
		terms = append(terms, func() float64 { return float64(i) * v })
	}
	return terms[0]()
}
