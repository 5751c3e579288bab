package fold

// With few live values and many inputs, each block has a small Jacobian, and
// folding it multiplies long rows by it. Multiplying neighbouring Jacobians
// pairwise, and their products pairwise again, touches a long row only once for
// each level of that pyramid (the thesis's section 2.5.2).
//
// A folder builds the pyramid as it goes, as a stack of layers. When the rows
// grow long it starts a layer, in which the live values below count as further
// inputs, so that rows are short again. A layer is multiplied into the one below
// when it has grown to half that one's size.
//
// f.layers holds the sizes of all layers but the top one.

// maxLayers is more than sizes that double can reach.
const maxLayers = 40

// considerLayer starts a layer if rows of the given length cost much more to
// carry on than rows over the live values would.
func (f *Folder) considerLayer(length int) {
	if length < 4*f.live.Slots()+256 {
		return
	}
	size := f.topSize()
	for n := len(f.layers); n > 0 && (2*size >= f.layers[n-1] || n == maxLayers); n-- {
		f.mergeTop()
		size = f.topSize()
	}
	f.layers = append(f.layers, size)
}

func (f *Folder) topSize() (entries int64) {
	for slot := range int32(f.live.Slots()) {
		if r := f.live.At(slot); int(r.layer) == len(f.layers) {
			entries += int64(r.Len)
		}
	}
	return entries
}

// flatten multiplies all layers out.
func (f *Folder) flatten() {
	for len(f.layers) > 0 {
		f.mergeTop()
	}
}

// mergeTop multiplies the top layer by the one below, and makes them one.
func (f *Folder) mergeTop() {
	rows, top := f.rows, uint8(len(f.layers))
	f.layers = f.layers[:top-1]
	last := int32(f.live.Slots() - 1)
	for last > 0 && f.live.At(last).layer != top {
		last--
	}
	for slot := range last + 1 {
		r := f.live.At(slot)
		if r.layer != top {
			continue
		}
		// Loading names each column once, so the last row may take over a retired one.
		n := len(rows.Load(&r.Vector))
		rows.Free(&r.Vector)
		for k := n - 1; k >= 0; k-- {
			x := rows.Term(k)
			if from := rows.StandsFor(x.Col); from >= 0 && f.live.At(from).layer == top-1 {
				below := f.live.At(from)
				rows.Remove(k)
				rows.Add(&below.Vector, rows.CoefOf(x), below.retired && slot == last)
			}
		}
		r.Vector = rows.Sum()
	}
	for slot := range int32(f.live.Slots()) {
		switch r := f.live.At(slot); {
		case r.layer == top:
			r.layer--
		case r.layer == top-1 && r.retired:
			rows.Free(&r.Vector)
			f.live.Release(slot)
		}
	}
}
