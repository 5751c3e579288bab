package comm

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
)

// A message is a value in gob's encoding, after its length. All ranks run one program, so
// one that cannot be coded is a fault of that program, and panics.

// SendMessage sends v to a rank.
func SendMessage[T any](c Comm, to int, tag Tag, v T) {
	length, body := encode(v)
	c.Send(to, tag, length)
	c.Send(to, tag, body)
}

// ReceiveMessage returns what a rank, or AnyRank, has sent, and that rank.
func ReceiveMessage[T any](c Comm, from int, tag Tag) (v T, sender int) {
	sender = from
	v = decode[T](func(data []byte) { sender = c.Receive(sender, tag, data) })
	return v, sender
}

// BroadcastMessage returns rank 0's v on every rank.
func BroadcastMessage[T any](c Comm, v T) T {
	if c.Rank() != 0 {
		return decode[T](c.Broadcast)
	}
	if c.Size() > 1 {
		length, body := encode(v)
		c.Broadcast(length)
		c.Broadcast(body)
	}
	return v
}

func encode[T any](v T) (length, body []byte) {
	var b bytes.Buffer
	if err := gob.NewEncoder(&b).Encode(v); err != nil {
		panic("comm: " + err.Error())
	}
	return binary.LittleEndian.AppendUint64(nil, uint64(b.Len())), b.Bytes()
}

func decode[T any](fill func([]byte)) (v T) {
	length := make([]byte, 8)
	fill(length)
	body := make([]byte, binary.LittleEndian.Uint64(length))
	fill(body)
	if err := gob.NewDecoder(bytes.NewReader(body)).Decode(&v); err != nil {
		panic("comm: do all ranks run one program? " + err.Error())
	}
	return v
}
