package state

import (
	"cmp"
	"math"
	"slices"
)

// Fields copies variables to a file or from it. Each method names one variable: in saving
// it takes the value, and in loading it sets it.
type Fields struct {
	list    []field
	loading bool
	missing string // the first field that could not be loaded
}

type field struct {
	name   string
	values []float64
}

// Loading reports whether the methods set their variables.
func (f *Fields) Loading() bool { return f.loading }

// Optional reports whether to name a field that is not always there: in saving if it is
// wanted, and in loading if the file has it.
func (f *Fields) Optional(name string, wanted bool) bool {
	if f.loading {
		return f.find(name) >= 0
	}
	return wanted
}

// Release frees what was read, once it is loaded.
func (f *Fields) Release() { f.list = nil }

func (f *Fields) find(name string) int {
	return slices.IndexFunc(f.list, func(e field) bool { return e.name == name })
}

// Floats names a vector, which has its length already. It must not change until it is saved.
func (f *Fields) Floats(name string, v []float64) {
	if !f.loading {
		f.list = append(f.list, field{name, v})
		return
	}
	if i := f.find(name); i >= 0 && len(f.list[i].values) == len(v) {
		copy(v, f.list[i].values)
	} else {
		f.missing = cmp.Or(f.missing, name)
	}
}

// Float names a number.
func (f *Fields) Float(name string, v *float64) {
	one := []float64{*v}
	f.Floats(name, one)
	*v = one[0]
}

// Int names a count.
func (f *Fields) Int(name string, v *int) {
	number := float64(*v)
	f.Float(name, &number)
	if !(number >= 0 && number < math.MaxInt) {
		f.missing = cmp.Or(f.missing, name)
		return
	}
	*v = int(number)
}

// Bool names a flag.
func (f *Fields) Bool(name string, v *bool) {
	number := 0
	if *v {
		number = 1
	}
	f.Int(name, &number)
	*v = number != 0
}
