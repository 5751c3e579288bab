package inspect

import (
	"fmt"
	"reflect"
	"unsafe"
)

// As returns v as a T, which is a copy of v's type that differs from it only in
// names. That is how generated code takes a value of a type that is declared
// inside a function, or that another package does not export.
func As[T, V any](v V) T {
	if want, have := reflect.TypeFor[T](), reflect.TypeFor[V](); !sameLayout(want, have, map[[2]reflect.Type]bool{}) {
		panic(fmt.Sprintf("the generated code is stale, since it does not expect a %v: run go generate", have))
	}
	return *(*T)(unsafe.Pointer(&v))
}

// sameLayout reports whether s and t have the same parts in the same places.
func sameLayout(s, t reflect.Type, assumed map[[2]reflect.Type]bool) bool {
	if s == t || assumed[[2]reflect.Type{s, t}] {
		return true
	}
	assumed[[2]reflect.Type{s, t}] = true
	if s.Kind() != t.Kind() || s.Size() != t.Size() {
		return false
	}
	// all compares the parts of a kind that come in lists.
	all := func(m, n int, same func(i int) bool) bool {
		for i := range min(m, n) {
			if !same(i) {
				return false
			}
		}
		return m == n
	}
	switch s.Kind() {
	case reflect.Map:
		return sameLayout(s.Key(), t.Key(), assumed) && sameLayout(s.Elem(), t.Elem(), assumed)
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Chan:
		return sameLayout(s.Elem(), t.Elem(), assumed)
	case reflect.Struct:
		return all(s.NumField(), t.NumField(), func(i int) bool {
			f, g := s.Field(i), t.Field(i)
			return f.Name == g.Name && f.Offset == g.Offset && sameLayout(f.Type, g.Type, assumed)
		})
	case reflect.Func:
		return all(s.NumIn(), t.NumIn(), func(i int) bool { return sameLayout(s.In(i), t.In(i), assumed) }) &&
			all(s.NumOut(), t.NumOut(), func(i int) bool { return sameLayout(s.Out(i), t.Out(i), assumed) })
	case reflect.Interface:
		return s.Implements(t) && t.Implements(s)
	}
	return true
}
