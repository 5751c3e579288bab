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
