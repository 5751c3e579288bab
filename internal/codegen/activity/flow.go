package activity

// Pairs calls visit for the corresponding parts of two shapes, once for each
// pair, and descends while visit returns true.
func Pairs(s, t *Shape, visit func(s, t *Shape) bool) {
	seen := map[[2]*Shape]bool{}
	var walk func(s, t *Shape)
	walk = func(s, t *Shape) {
		if s == t || seen[[2]*Shape{s, t}] {
			return
		}
		seen[[2]*Shape{s, t}] = true
		if visit(s, t) && len(s.Parts) == len(t.Parts) {
			for i := range s.Parts {
				walk(s.Parts[i], t.Parts[i])
			}
		}
	}
	walk(s, t)
}

// all reports whether test holds for all corresponding parts of s and t.
func all(s, t *Shape, test func(s, t *Shape) bool) bool {
	ok := true
	Pairs(s, t, func(s, t *Shape) bool {
		ok = ok && test(s, t)
		return ok
	})
	return ok
}

// Alike reports whether two shapes of one type have one type in the generated code.
func Alike(s, t *Shape) bool {
	return all(s, t, func(s, t *Shape) bool { return s.Kind == Function || s.Active.Set == t.Active.Set })
}

// absorb raises in dst the flags that are set in src, and reports whether any was new.
func absorb(dst, src *Shape) (grew bool) {
	Pairs(dst, src, func(d, s *Shape) bool {
		for i, f := range d.flags() {
			if s.flags()[i].Set && !f.Set {
				f.raise()
				grew = true
			}
		}
		return true
	})
	return grew
}

// equate makes s and t describe the same storage.
func equate(s, t *Shape) {
	Pairs(s, t, func(s, t *Shape) bool {
		share(s, t)
		share(t, s)
		return true
	})
}

// share lets dst see the storage of src. Both must then have one type, but a
// store through src is not a store through dst.
func share(dst, src *Shape) {
	src.Active.implies(&dst.Active)
	src.Inherited.implies(&dst.Inherited)
	if dst.IsInterface() {
		src.Asserted.implies(&dst.Asserted)
	}
	for i, f := range dst.flags() {
		f.implies(src.flags()[i])
	}
}

// flow notes that a value of shape src is copied to dst. Activity follows
// copied floats forwards only, and aliases both ways.
func flow(dst, src *Shape) {
	switch m := src.Pointee(); {
	case dst.Kind == Matrix && (m.Kind == Matrix || m.Kind == Dense):
		dst.Asserted.implies(&m.Asserted)
		dst.Asserted.implies(&m.Active)
		dst.Mutated.implies(m.contents())
		dst.Optional.implies(&m.Optional)
		m.Active.implies(&dst.Active)
		m.Inherited.implies(&dst.Inherited)
		return
	case dst.Kind != src.Kind:
		return // nil, or a value put in an interface
	case dst.IsInterface():
		if !src.IsInterface() || dst.IsError() || src.IsError() {
			return
		}
		dst.Asserted.implies(&src.Asserted)
		dst.Asserted.implies(&src.Active)
	case dst.Kind == Dense:
		share(dst, src)
		return
	}
	src.Active.implies(&dst.Active)
	src.Inherited.implies(&dst.Inherited)
	for i := range min(len(dst.Parts), len(src.Parts)) {
		switch d, s := dst.Parts[i], src.Parts[i]; {
		case dst.Kind == Function:
			equate(d, s)
		case dst.IsReference():
			alias(d, s)
		default:
			flow(d, s)
		}
	}
}

// alias notes that a reference to src is copied to a reference to dst. The
// references stored inside may be replaced through either, so they are equated.
func alias(dst, src *Shape) {
	Pairs(dst, src, func(d, s *Shape) bool {
		share(d, s)
		if d.IsReference() && len(d.Parts) == len(s.Parts) {
			for i := range d.Parts {
				equate(d.Parts[i], s.Parts[i])
			}
			return false
		}
		return true
	})
}
