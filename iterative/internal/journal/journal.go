// Package journal is a stack of records, each a run of words, that takes no more
// room as it grows if the records repeat.
//
// A record that is seen twice enters a dictionary, and is from then on a token
// of four bytes. Tokens are stored in groups, and a group that is a cycle is
// stored once with the number of tokens that it goes on for. What is left is
// compressed, and spilled if it has to be.
package journal

import (
	"slices"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/iterative/internal/table"
	"github.com/tapefold/tapefold/spill"
)

// A Journal is written to its end, sealed, and then read as often as needed. When
// it has no room or its disk fails, it calls [mem.Fail].
type Journal struct {
	budget *mem.Budget
	what   string
	stack  *store.Stack
	room   int64 // bytes that the dictionary may take

	sighted []uint32 // hashes of recent records that are not in the dictionary
	coin    uint64
	index   table.Table[int32] // from a record's hash to its token
	words   []uint64           // the dictionary: each record follows its length

	// A token is the place of a record in words, or minus the length of a record
	// that lies on the stack below its group.
	group   []int32
	count   int64 // tokens that the group stands for, repeated as often as needed
	literal []uint64
}

// groupTokens is twice the longest cycle that a journal recognises.
const groupTokens = 1024

// New returns a journal that takes about limit bytes from b at most.
func New(b *mem.Budget, disk *store.Disk, codec spill.Codec, limit int64, what string) *Journal {
	config := store.Config{Chunk: mem.PowerOfTwo(limit/64, 256, 8<<10), Codec: codec, What: what}
	config.Quota = max(0, limit*3/4-store.Overhead(config, disk != nil))
	return &Journal{
		budget:  b,
		what:    what,
		stack:   store.NewStack(b, disk, config),
		room:    limit / 4,
		sighted: mem.Alloc[uint32](b, mem.PowerOfTwo(limit/256, 32, 2<<10), what),
		index:   table.New[int32](b, 4, what),
		group:   mem.Alloc[int32](b, mem.PowerOfTwo(limit/64, 32, groupTokens), what)[:0],
	}
}

// Put pushes a record, which must not be empty. It reports whether the record
// has just entered the dictionary, and whether it is there.
func (j *Journal) Put(record []uint64) (entered, repeats bool) {
	token, entered := j.tokenOf(record)
	if n := int64(len(j.group)); j.count > n {
		if token != j.group[j.count%n] {
			j.flush()
		}
	} else if n == int64(cap(j.group)) {
		period := periodOf(j.group)
		if token == j.group[len(j.group)-period] && period < len(j.group) {
			j.group = j.group[:period]
		} else {
			j.flush()
		}
	}
	if j.count == int64(len(j.group)) {
		j.group = append(j.group, token)
	}
	j.count++
	if token < 0 {
		mem.Check(j.stack.Push(mem.Bytes(record)))
	}
	return entered, token >= 0
}

// periodOf returns the shortest period of s, or len(s) if s has not two.
func periodOf(s []int32) int {
	for period := 1; period <= len(s)/2; period++ {
		if slices.Equal(s[period:], s[:len(s)-period]) {
			return period
		}
	}
	return len(s)
}

func (j *Journal) tokenOf(record []uint64) (token int32, entered bool) {
	hash, literal := simd.Hash(0, record, 0), -int32(len(record))
	if slot := j.index.Find(hash); slot != 0 {
		if token := *j.index.At(slot); slices.Equal(j.entry(token), record) {
			return token, false
		}
		return literal, false
	}
	// A sighting takes one of two places, by a coin that differs from time to time,
	// so that no two records can keep each other out for ever.
	pair, tag := j.sighted[hash&uint64(len(j.sighted)-2):][:2], uint32(hash>>32)
	if pair[0] != tag && pair[1] != tag {
		j.coin = j.coin*table.Golden + hash
		pair[j.coin>>63] = tag
		return literal, false
	}
	// Growing takes the old memory and the new for a moment.
	at, end := len(j.words), len(j.words)+1+len(record)
	if size := 8*int64(end) + 24*int64(j.index.Slots()); size*5/2 > min(j.room, 1<<30) {
		return literal, false
	}
	words := mem.Grow(j.budget, &j.words, end, j.what)
	words[at] = uint64(len(record))
	copy(words[at+1:], record)
	*j.index.Obtain(hash) = int32(at)
	return int32(at), true
}

func (j *Journal) entry(token int32) []uint64 { return j.words[token+1:][:j.words[token]] }

// flush moves the group to the stack.
func (j *Journal) flush() {
	mem.Check(j.stack.Push(mem.Bytes(j.group)))
	mem.Check(j.stack.Push(mem.Bytes([]int64{int64(len(j.group)), j.count})))
	j.group, j.count = j.group[:0], 0
}

// Seal ends the writing.
func (j *Journal) Seal() {
	j.flush()
	j.Rewind()
}

// Rewind goes back to the last record of a sealed journal.
func (j *Journal) Rewind() {
	mem.Check(j.stack.Rewind())
	j.count = 0
}

// Pop returns the record before the one that it last returned, and whether that
// is known to repeat. The record is good until the next call.
func (j *Journal) Pop() (record []uint64, repeats bool) {
	if j.count == 0 {
		var header [2]int64
		mem.Check(j.stack.Pop(mem.Bytes(header[:])))
		j.group, j.count = j.group[:header[0]], header[1]
		mem.Check(j.stack.Pop(mem.Bytes(j.group)))
	}
	j.count--
	token := j.group[j.count%int64(len(j.group))]
	if token >= 0 {
		return j.entry(token), true
	}
	record = mem.Grow(j.budget, &j.literal, int(-token), j.what)
	mem.Check(j.stack.Pop(mem.Bytes(record)))
	return record, false
}

// Reset empties the journal and keeps its memory.
func (j *Journal) Reset() {
	mem.Check(j.stack.Reset())
	j.index.Reset()
	clear(j.sighted)
	j.coin = 0
	j.words, j.group, j.count = j.words[:0], j.group[:0], 0
}

// Reserve takes now the buffer for popping records of up to n words.
func (j *Journal) Reserve(n int) { mem.Grow(j.budget, &j.literal, n, j.what) }

// Size returns the bytes of finished chunks in memory, and on disk.
func (j *Journal) Size() (held, spilled int64) { return j.stack.Held(), j.stack.Spilled() }

// Close releases the file of a journal, which may be nil. Its memory goes with its budget.
func (j *Journal) Close() {
	if j != nil {
		_ = j.stack.Close() // The contents no longer matter, and the system removes the file anyway.
	}
}
