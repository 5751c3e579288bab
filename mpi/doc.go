// Package mpi spreads a sum of terms over the processes of an MPI job, which are called ranks.
//
// Every rank runs the same program, and calls [World.Run] with the same [Sum]. Each loads
// only its own terms. Rank 0 is then handed an ordinary *gradient.Evaluator of the whole
// sum, for any optimizer to drive, and the other ranks serve its calls:
//
//	world, err := mpi.Start()
//	...
//	defer world.Close()
//	sum := mpi.Sum{Terms: 64, Inputs: len(start), Load: loadExperiment}
//	err = world.Run(ctx, sum, func(e *gradient.Evaluator) error {
//		result, err := optadapter.MinimizeEvaluator(ctx, e, start, nil)
//		...
//	})
//
// Built with the tag mpi, the package links the system's MPI through cgo, and mpirun or
// srun starts the program. Without the tag it is pure Go, and there is one rank.
//
// A call broadcasts x. Each rank evaluates its terms and tells rank 0 how that went, and
// rank 0 tells all to halt as soon as one has failed. Otherwise the results are added in a
// fixed tree over the terms, so their bits do not depend on the number of ranks or workers.
//
// docs/clusters.md has a Slurm script, the traffic, and the limits of scaling.
package mpi
