//go:build !mpi

package comm

import (
	"fmt"
	"os"
	"strconv"
)

// Open returns a world of one rank. It refuses to be one of several that a launcher has
// started, each of which would do all the work and write the same files.
func Open() (Comm, error) {
	for _, variable := range []string{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"} {
		if size, _ := strconv.Atoi(os.Getenv(variable)); size > 1 {
			return nil, fmt.Errorf("this program was started as one of %d ranks (%s), but was built without MPI; build it with -tags mpi", size, variable)
		}
	}
	return Local(1)[0], nil
}
