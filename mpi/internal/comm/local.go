package comm

import (
	"slices"
	"sync"
)

// Local returns the ranks of a world within this process. A send always waits for its
// receiver, so what runs here cannot rely on MPI's buffers.
func Local(size int) []Comm {
	w := &localWorld{waiting: make([][]*letter, size)}
	w.changed.L = &w.mu
	ranks := make([]Comm, size)
	for i := range ranks {
		ranks[i] = localRank{w, i}
	}
	return ranks
}

type localWorld struct {
	mu      sync.Mutex
	changed sync.Cond
	waiting [][]*letter // by receiver
}

type letter struct {
	from  int
	tag   Tag
	data  []byte
	taken chan struct{}
}

type localRank struct {
	*localWorld
	rank int
}

const broadcast Tag = -1

func (r localRank) Rank() int { return r.rank }
func (r localRank) Size() int { return len(r.waiting) }
func (r localRank) Close()    {}

func (r localRank) Send(to int, tag Tag, data []byte) {
	l := &letter{r.rank, tag, data, make(chan struct{})}
	r.mu.Lock()
	r.waiting[to] = append(r.waiting[to], l)
	r.changed.Broadcast()
	r.mu.Unlock()
	<-l.taken
}

func (r localRank) Receive(from int, tag Tag, data []byte) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	for {
		for i, l := range r.waiting[r.rank] {
			if l.tag != tag || from != AnyRank && l.from != from {
				continue
			}
			if len(l.data) != len(data) {
				panic("comm: a message has another length than its receiver expects")
			}
			copy(data, l.data)
			r.waiting[r.rank] = slices.Delete(r.waiting[r.rank], i, i+1)
			close(l.taken)
			return l.from
		}
		r.changed.Wait()
	}
}

func (r localRank) Broadcast(data []byte) {
	if r.rank != 0 {
		r.Receive(0, broadcast, data)
		return
	}
	for to := 1; to < r.Size(); to++ {
		r.Send(to, broadcast, data)
	}
}
