//go:build !mpi

package mpi

import (
	"strings"
	"testing"
)

func TestSeveralCopiesNeedTheTag(t *testing.T) {
	t.Setenv("OMPI_COMM_WORLD_SIZE", "4")
	if _, err := Start(); err == nil || !strings.Contains(err.Error(), "-tags mpi") {
		t.Errorf("got %v", err)
	}
}
