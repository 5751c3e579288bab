package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/tapefold/tapefold/spill"
)

// filePrefix starts the name of a spill file, where it has one.
const filePrefix = "tapefold-spill-"

// A Disk is the disk space of one evaluator, shared by its stacks. It is safe
// for concurrent use.
type Disk struct {
	settings spill.Settings
	used     atomic.Int64
	create   func(dir string) (file, error)
}

// file is the part of an *os.File that a chain uses.
type file interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}

// NewDisk returns a Disk. It touches nothing until a chunk must be written.
func NewDisk(s spill.Settings) *Disk {
	return &Disk{settings: s, create: func(dir string) (file, error) { return createPrivate(dir) }}
}

// Used returns the bytes that are on disk.
func (d *Disk) Used() int64 { return d.used.Load() }

// take claims n bytes of the limit, and reports whether it could.
func (d *Disk) take(n int64) bool {
	if used := d.used.Add(n); d.settings.Limit > 0 && used > d.settings.Limit {
		d.used.Add(-n)
		return false
	}
	return true
}

// A chunk on disk is followed by the length of the record below it (4 bytes),
// its encoding (1 byte) and a checksum (4 bytes). Knowing the length of the top
// record, a reader fetches each with one call, and trusts no length that it has
// not checked.
const diskTrailer = 9

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum depends on the offset too, so that a sound record in the wrong place
// is caught.
func checksum(p []byte, offset int64) uint32 {
	return crc32.Update(uint32(offset)^uint32(offset>>32), castagnoli, p)
}

// A chain is the file of one stack.
type chain struct {
	disk *Disk
	what string

	file file   // nil until the first push
	dir  string // where file was created
	size int64
	last int // the length of the top record

	read int64 // the read position
	next int   // the length of the record below it
}

// push appends a chunk. The trailer is built in data's spare capacity.
func (c *chain) push(data []byte, how encoding) error {
	data = append(binary.LittleEndian.AppendUint32(data, uint32(c.last)), byte(how))
	data = binary.LittleEndian.AppendUint32(data, checksum(data, c.size))

	n := int64(len(data))
	if !c.disk.take(n) {
		return fmt.Errorf("%w: storing %s would pass the limit of %d bytes on disk; raise the spill's Limit or the memory budget",
			spill.ErrLimit, c.what, c.disk.settings.Limit)
	}
	if err := c.write(data); err != nil {
		c.disk.used.Add(-n)
		return err
	}
	c.size += n
	c.last = len(data)
	return nil
}

func (c *chain) write(record []byte) error {
	if c.file == nil {
		if c.dir = c.disk.settings.Dir; c.dir == "" {
			c.dir = os.TempDir()
		}
		f, err := c.disk.create(c.dir)
		if err != nil {
			return fmt.Errorf("%w: cannot create a file in %s: %w; set the spill's Dir to a directory that you can write to",
				spill.ErrDisk, c.dir, cause(err))
		}
		c.file = f
	}
	if _, err := c.file.WriteAt(record, c.size); err != nil {
		return fmt.Errorf("%w: cannot write %s to %s after %d bytes: %w; free some space there, or choose another Dir for the spill",
			spill.ErrDisk, c.what, c.dir, c.size, cause(err))
	}
	return nil
}

func (c *chain) rewind() { c.read, c.next = c.size, c.last }

// more reports whether a chunk lies below the read position.
func (c *chain) more() bool { return c.read > 0 }

// pop reads the chunk below the read position into buffer.
func (c *chain) pop(buffer []byte) ([]byte, encoding, error) {
	offset := c.read - int64(c.next)
	if c.next < diskTrailer || c.next > len(buffer) || offset < 0 {
		return nil, 0, c.damaged("impossible chunk size", c.read)
	}
	record := buffer[:c.next]
	if n, err := c.file.ReadAt(record, offset); n < len(record) {
		if err == nil || errors.Is(err, io.EOF) {
			return nil, 0, c.damaged("short read", offset+int64(n))
		}
		return nil, 0, fmt.Errorf("%w: cannot read %s back from %s: %w", spill.ErrDisk, c.what, c.dir, cause(err))
	}
	data, trailer := record[:len(record)-diskTrailer], record[len(record)-diskTrailer:]
	if checksum(record[:len(record)-4], offset) != binary.LittleEndian.Uint32(trailer[5:]) {
		return nil, 0, c.damaged("wrong checksum", offset)
	}
	c.read, c.next = offset, int(binary.LittleEndian.Uint32(trailer))
	return data, encoding(trailer[4]), nil
}

func (c *chain) damaged(fault string, offset int64) error {
	return fmt.Errorf("%w: %s at byte %d of %s, spilled to %s; try again, and check that disk if it recurs",
		spill.ErrCorrupt, fault, offset, c.what, c.dir)
}

// reset closes the file, which removes it.
func (c *chain) reset() error {
	if c.file == nil {
		return nil
	}
	err := c.file.Close()
	if err != nil {
		err = fmt.Errorf("%w: cannot close a file in %s: %w", spill.ErrDisk, c.dir, cause(err))
	}
	c.disk.used.Add(-c.size)
	*c = chain{disk: c.disk, what: c.what}
	return err
}

// cause strips from err the name of a file that the user will never see.
func cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
