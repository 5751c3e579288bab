package inspect

import (
	"fmt"
	"reflect"
	"strings"
	"sync"
	"unsafe"
)

// As returns v as a T, which is a copy of v's type that differs from it only in
// names. That is how generated code takes a value of a type that is declared
// inside a function, or that another package does not export.
func As[T, V any](v V) T {
	checkLayout(reflect.TypeFor[T](), reflect.TypeFor[V]())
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
		return s.NumMethod()+t.NumMethod() == 0 // any other records its own type in its values
	}
	return true
}

// Is reports whether v has the type of the given full name, such as
// "*example.com/lib.spline": a defined type, or a pointer to one.
func Is(v any, name string) bool {
	t := reflect.TypeOf(v)
	name, isPointer := strings.CutPrefix(name, "*")
	if t == nil || isPointer != (t.Kind() == reflect.Pointer) {
		return false
	}
	if isPointer {
		t = t.Elem()
	}
	dot := strings.LastIndexByte(name, '.')
	return t.Name() == name[dot+1:] && t.PkgPath() == name[:max(dot, 0)]
}

// Unwrap is the type assertion v.(T) for a type that cannot be named: T is a copy
// of it, and name is as for [Is].
func Unwrap[T any](v any, name string) (value T, ok bool) {
	if !Is(v, name) {
		return value, false
	}
	checkLayout(reflect.TypeFor[T](), reflect.TypeOf(v))
	copied := reflect.New(reflect.TypeOf(v))
	copied.Elem().Set(reflect.ValueOf(v))
	return *(*T)(copied.UnsafePointer()), true
}

// checked has the pairs of types that have passed checkLayout.
var checked sync.Map

// checkLayout panics unless a value of the type have may be taken for one of the type want.
func checkLayout(want, have reflect.Type) {
	pair := [2]reflect.Type{want, have}
	if _, ok := checked.Load(pair); ok {
		return
	}
	if !sameLayout(want, have, map[[2]reflect.Type]bool{}) {
		panic(staleType(have))
	}
	checked.Store(pair, true)
}

func staleType(t reflect.Type) error {
	return fmt.Errorf("the generated code is stale, since the type %v has changed: run go generate", t)
}
