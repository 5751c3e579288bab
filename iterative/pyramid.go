package iterative

import "github.com/tapefold/tapefold/internal/mem"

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
func (f *folder) considerLayer(length int) {
	if length < 4*f.live.slots()+256 {
		return
	}
	size := f.topSize()
	for n := len(f.layers); n > 0 && (2*size >= f.layers[n-1] || n == maxLayers); n-- {
		f.mergeTop()
		size = f.topSize()
	}
	f.layers = append(f.layers, size)
}

func (f *folder) topSize() (entries int64) {
	for slot := range int32(f.live.slots()) {
		if r := f.live.at(slot); int(r.layer) == len(f.layers) {
			entries += int64(r.n)
		}
	}
	return entries
}

// standIn returns the unit row that stands for a value of a lower layer.
func (f *folder) standIn(slot int32) row {
	column := f.rows.columns + slot
	if int(column) >= len(f.rows.where) {
		mem.Grow(f.budget, &f.rows.where, int(column)+1, liveWhat)
	}
	return row{place: place{at: column}, n: 1}
}

// flatten multiplies all layers out.
func (f *folder) flatten() {
	for len(f.layers) > 0 {
		f.mergeTop()
	}
}

// mergeTop multiplies the top layer by the one below, and makes them one.
func (f *folder) mergeTop() {
	rows, top := f.rows, uint8(len(f.layers))
	f.layers = f.layers[:top-1]
	last := int32(f.live.slots() - 1)
	for last > 0 && f.live.at(last).layer != top {
		last--
	}
	for slot := range last + 1 {
		r := f.live.at(slot)
		if r.layer != top {
			continue
		}
		// Loading names each column once, so the last row may take over a retired one.
		n := len(rows.load(&r.row))
		rows.free(&r.row)
		for k := n - 1; k >= 0; k-- {
			if x := rows.terms[k]; x.col >= rows.columns && f.live.at(x.col-rows.columns).layer == top-1 {
				below := f.live.at(x.col - rows.columns)
				rows.remove(k)
				rows.add(&below.row, rows.coefOf(x), below.retired && slot == last)
			}
		}
		r.row = rows.sum()
	}
	for slot := range int32(f.live.slots()) {
		switch r := f.live.at(slot); {
		case r.layer == top:
			r.layer--
		case r.layer == top-1 && r.retired:
			rows.free(&r.row)
			f.live.release(slot)
		}
	}
}
