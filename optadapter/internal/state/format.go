package state

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
)

const (
	magic   = "tapefold state\n\x00"
	version = 1
	chunk   = 4096 // numbers converted at a time
)

var (
	order      = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// writeFloats leaves any error to a later call, as bufio.Writer and hashes allow.
func writeFloats(w io.Writer, values []float64) {
	var b []byte
	for part := range slices.Chunk(values, chunk) {
		b = b[:0]
		for _, v := range part {
			b = order.AppendUint64(b, math.Float64bits(v))
		}
		_, _ = w.Write(b)
	}
}

func checksum(values []float64) float64 {
	sum := crc32.New(castagnoli)
	writeFloats(sum, values)
	return float64(sum.Sum32())
}

func encode(file io.Writer, problem string, fields []field) error {
	sum := crc32.New(castagnoli)
	w := bufio.NewWriter(io.MultiWriter(file, sum))
	count := func(n int) { _, _ = w.Write(order.AppendUint64(nil, uint64(n))) }
	text := func(s string) {
		count(len(s))
		_, _ = w.WriteString(s)
	}
	_, _ = w.WriteString(magic)
	count(version)
	text(problem)
	count(len(fields))
	for _, f := range fields {
		text(f.name)
		count(len(f.values))
		writeFloats(w, f.values)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	_, err := file.Write(order.AppendUint32(nil, sum.Sum32()))
	return err
}

// A decoder reads no further once it has failed, and never allocates more than the file holds.
type decoder struct {
	r    io.Reader
	left int64
	err  error
}

var errShort = errors.New("is damaged: it ends too soon")

func (d *decoder) bytes(n int) []byte {
	b := make([]byte, n)
	if d.err != nil {
		return b
	}
	d.left -= int64(n)
	_, err := io.ReadFull(d.r, b)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		d.err = errShort
	} else if err != nil {
		d.err = fmt.Errorf("cannot be read: %w", err)
	}
	return b
}

// count reads the number of some items, each of at least the given size.
func (d *decoder) count(size int64) int {
	n := order.Uint64(d.bytes(8))
	if d.err == nil && n > uint64(min(d.left/size, math.MaxInt)) {
		d.err = errShort
	}
	if d.err != nil {
		return 0
	}
	return int(n)
}

func (d *decoder) field() field {
	name := string(d.bytes(d.count(1)))
	values := make([]float64, d.count(8))
	for part := range slices.Chunk(values, chunk) {
		b := d.bytes(8 * len(part))
		for i := range part {
			part[i] = math.Float64frombits(order.Uint64(b[8*i:]))
		}
	}
	return field{name, values}
}

// decode reads a file of the given size. An error's text goes on from "the file".
func decode(file io.Reader, size int64) (problem string, saved *Fields, err error) {
	sum := crc32.New(castagnoli)
	d := &decoder{r: io.TeeReader(bufio.NewReader(file), sum), left: size}
	if size == 0 {
		return "", nil, errors.New("is empty")
	}
	if string(d.bytes(len(magic))) != magic && (d.err == nil || d.err == errShort) {
		return "", nil, errors.New("is not a saved run, or is damaged")
	}
	if v := order.Uint64(d.bytes(8)); v != version && d.err == nil {
		return "", nil, fmt.Errorf("is damaged, or from a later release: its version is %d, and this release reads %d", v, version)
	}
	problem = string(d.bytes(d.count(1)))
	saved = &Fields{loading: true}
	for n := d.count(16); n > 0 && d.err == nil; n-- {
		saved.list = append(saved.list, d.field())
	}
	computed := sum.Sum32()
	if stored := order.Uint32(d.bytes(4)); d.err == nil && (stored != computed || d.left != 0) {
		d.err = errors.New("is damaged: its checksum does not match")
	}
	return problem, saved, d.err
}
