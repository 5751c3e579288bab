//go:build !unix && !windows

package mem

// Without a way to map memory, large buffers live on the heap too.

func mapZeros(size int64) ([]byte, error) { return make([]byte, size), nil }

func unmap([]byte) {}
