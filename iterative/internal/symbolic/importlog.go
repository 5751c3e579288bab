package symbolic

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/journal"
)

// An importLog lists the vertices that each block imports. It is written
// forwards and read backwards.
//
// It stores each import as the difference from the same import of the last
// block of that shape. The difference is zero for a long-lived value and one
// stride for a moving one, so the records repeat when the structure does.
type importLog struct {
	*journal.Journal
	budget  *mem.Budget
	history []uint64 // the latest imports of each shape, at places that the writer chooses
	undone  []uint64 // history as it was at the reader's position
	record  []uint64
}

const logWhat = "the log of what each block reads"

// A run of up to 256 differences that change by equal amounts takes one word. So a
// block of a new shape is cheap too, if it imports values at a regular stride.
const runBits = 8

// put logs a block whose shape has its history at the given place.
func (l *importLog) put(b Block, place int) {
	if end := place + len(b.Imports); end > len(l.history) {
		mem.Grow(l.budget, &l.history, end, logWhat)
	}
	history := l.history[place:][:len(b.Imports)]
	l.record = l.record[:0]
	mem.Append(l.budget, &l.record, uint64(place)<<32|uint64(len(history))<<16|uint64(b.Edges), logWhat)
	mem.Append(l.budget, &l.record, b.Shape, logWhat)
	var last uint64
	for i := 0; i < len(history); {
		change, start := b.Imports[i]-history[i]-last, i
		for i < len(history) && i-start < 1<<runBits && b.Imports[i]-history[i] == last+change {
			last += change
			i++
		}
		mem.Append(l.budget, &l.record, change<<runBits|uint64(i-start-1), logWhat)
	}
	copy(history, b.Imports)
	l.Put(l.record)
}

// seal ends the writing.
func (l *importLog) seal() {
	l.Seal()
	mem.Drop(l.budget, &l.record)
	l.undone = mem.Clone(l.budget, l.history, logWhat)
}

// rewind goes back to the last block.
func (l *importLog) rewind() {
	l.Rewind()
	copy(l.undone, l.history)
}

// pop returns the block before the one that it last returned, with its imports
// appended to buffer[:0].
func (l *importLog) pop(buffer []uint64) Block {
	record, _ := l.Pop()
	b := Block{Edges: int(uint16(record[0])), Shape: record[1], Imports: buffer[:0]}
	history := l.undone[record[0]>>32:][:uint16(record[0]>>16)]
	b.Imports = append(b.Imports, history...)
	undo(history, record[2:])
	return b
}

// undo takes the differences off history. Where fixed and moving imports alternate,
// most runs are of one.
func undo(history, runs []uint64) {
	var difference uint64
	i := 0
	for _, word := range runs {
		change := uint64(int64(word) >> runBits)
		difference += change
		history[i] -= difference
		i++
		for more := word % (1 << runBits); more > 0; more-- {
			difference += change
			history[i] -= difference
			i++
		}
	}
}
