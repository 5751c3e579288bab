package iterative

import "github.com/tapefold/tapefold/internal/mem"

// An importLog lists the vertices that each block imports. It is written
// forwards and read backwards.
//
// It stores each import as the difference from the same import of the last
// block of that shape. The difference is zero for a long-lived value and one
// stride for a moving one, so the records repeat when the structure does.
type importLog struct {
	*journal
	history []uint64 // the latest imports of each shape, at places that the writer chooses
	undone  []uint64 // history as it was at the reader's position
	record  []uint64
}

// A logEntry is what the log knows of a block.
type logEntry struct {
	edges   int
	shape   uint64
	imports []uint64
}

const logWhat = "the log of what each block reads"

// A run of up to 256 differences that change by equal amounts takes one word. So a
// block of a new shape is cheap too, if it imports values at a regular stride.
const runBits = 8

// put logs a block whose shape has its history at the given place.
func (l *importLog) put(b logEntry, place int) {
	if end := place + len(b.imports); end > len(l.history) {
		mem.Grow(l.budget, &l.history, end, logWhat)
	}
	history := l.history[place:][:len(b.imports)]
	l.record = l.record[:0]
	mem.Append(l.budget, &l.record, uint64(place)<<32|uint64(b.edges), logWhat)
	mem.Append(l.budget, &l.record, b.shape, logWhat)
	var last uint64
	for i := 0; i < len(history); {
		change, start := b.imports[i]-history[i]-last, i
		for i < len(history) && i-start < 1<<runBits && b.imports[i]-history[i] == last+change {
			last += change
			i++
		}
		mem.Append(l.budget, &l.record, change<<runBits|uint64(i-start-1), logWhat)
	}
	copy(history, b.imports)
	l.journal.put(l.record)
}

// seal ends the writing.
func (l *importLog) seal() {
	l.journal.seal()
	mem.Drop(l.budget, &l.record)
	l.undone = mem.Clone(l.budget, l.history, logWhat)
}

// rewind goes back to the last block.
func (l *importLog) rewind() {
	l.journal.rewind()
	copy(l.undone, l.history)
}

// pop returns the block before the one that it last returned, with its imports
// appended to buffer[:0].
func (l *importLog) pop(buffer []uint64) logEntry {
	record, _ := l.journal.pop()
	b := logEntry{edges: int(uint32(record[0])), shape: record[1], imports: buffer[:0]}
	history := l.undone[record[0]>>32:]
	var difference uint64
	for _, word := range record[2:] {
		change, run := uint64(int64(word)>>runBits), history[:word%(1<<runBits)+1]
		b.imports = append(b.imports, run...)
		for i := range run {
			difference += change
			run[i] -= difference
		}
		history = history[len(run):]
	}
	return b
}
