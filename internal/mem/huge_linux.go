package mem

import "golang.org/x/sys/unix"

// adviseHuge asks for huge pages, which take far fewer faults to fill. They never
// reach outside the region, and all of that is charged to a budget.
func adviseHuge(region []byte) {
	if len(region) >= 4<<20 {
		_ = unix.Madvise(region, unix.MADV_HUGEPAGE) // It is only advice.
	}
}
