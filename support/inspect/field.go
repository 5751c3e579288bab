package inspect

import (
	"reflect"
	"unsafe"
)

// A Field is an unexported field of another package's struct S. T is its type, or
// a copy of that which differs from it only in names. Generated code uses a field
// only where it stands for code of that package which does so.
type Field[S, T any] struct {
	offset uintptr
	stale  error
}

// NewField returns the field of the given name.
func NewField[S, T any](name string) *Field[S, T] {
	for field := range reflect.TypeFor[S]().Fields() {
		if field.Name == name && sameLayout(reflect.TypeFor[T](), field.Type, map[[2]reflect.Type]bool{}) {
			return &Field[S, T]{offset: field.Offset}
		}
	}
	return &Field[S, T]{stale: staleType(reflect.TypeFor[S]())}
}

// At returns the address of the field in *s.
func (f *Field[S, T]) At(s *S) *T {
	if f.stale != nil {
		panic(f.stale)
	}
	_ = *s // as a selector does, it panics if s is nil
	return (*T)(unsafe.Add(unsafe.Pointer(s), f.offset))
}

// In returns the address of the field in a copy of s.
func (f *Field[S, T]) In(s S) *T { return f.At(&s) }

// A View takes a pointer to another package's struct S as one to T, which is a
// copy of that type whose unexported fields generated code can select.
type View[S, T any] struct{ stale error }

// NewView returns the view of an S as a T.
func NewView[S, T any]() *View[S, T] {
	if !sameLayout(reflect.TypeFor[T](), reflect.TypeFor[S](), map[[2]reflect.Type]bool{}) {
		return &View[S, T]{staleType(reflect.TypeFor[S]())}
	}
	return &View[S, T]{}
}

// Of returns s as a pointer to a T.
func (v *View[S, T]) Of(s *S) *T {
	if v.stale != nil {
		panic(v.stale)
	}
	return (*T)(unsafe.Pointer(s))
}
