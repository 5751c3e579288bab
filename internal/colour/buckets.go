package colour

// buckets is a priority queue of vertices with small integer keys: one doubly
// linked list for each key. Of equal keys, the vertex pushed last comes first.
type buckets struct {
	head            []int32 // by key
	key, prev, next []int32 // by vertex; key is None outside the queue
	top             int32   // no key is larger
}

func newBuckets(vertices, keys int) buckets {
	return buckets{
		head: fill(make([]int32, keys), None),
		key:  fill(make([]int32, vertices), None),
		prev: make([]int32, vertices),
		next: make([]int32, vertices),
		top:  None,
	}
}

func (b *buckets) has(v int32) bool { return b.key[v] != None }

func (b *buckets) push(v, key int32) {
	first := b.head[key]
	b.key[v], b.prev[v], b.next[v] = key, None, first
	if first != None {
		b.prev[first] = v
	}
	b.head[key] = v
	b.top = max(b.top, key)
}

func (b *buckets) remove(v int32) {
	prev, next := b.prev[v], b.next[v]
	if prev == None {
		b.head[b.key[v]] = next
	} else {
		b.next[prev] = next
	}
	if next != None {
		b.prev[next] = prev
	}
	b.key[v] = None
}

func (b *buckets) raise(v, by int32) {
	key := b.key[v] + by
	b.remove(v)
	b.push(v, key)
}

// pop removes and returns a vertex of the largest key, or None.
func (b *buckets) pop() int32 {
	for ; b.top >= 0; b.top-- {
		if v := b.head[b.top]; v != None {
			b.remove(v)
			return v
		}
	}
	return None
}
