// Command bench measures tapefold beside ADOL-C, and prints a Markdown table.
//
//	go run ./bench                    # all but the long cases
//	go run ./bench -list              # their names
//	go run ./bench -run '^fold/heat'  # those that match
//	go run ./bench -run '^spill/plate$' -cpuprofile cpu.out
//
// The baseline needs g++ and ADOL-C (Debian's libadolc-dev), and over 10 GB in
// the temporary directory for ADOL-C's tapes. Resident memory is measured on
// Linux only.
//
// Everything that is timed runs alone in a process of its own. Every gradient
// is checked against finite differences, against reference values where there
// are some, and against ADOL-C's where it is quick enough to run. The columns:
//
//   - Time is that of the best warm run, and Ratio is Time over the baseline's.
//     ADOL-C records and reverses with its default buffers, except in "hess_vec"
//     and "ADOL-C replay", which start from a finished tape.
//   - First/warm is the first run, with its analysis, over the best warm one.
//   - Resident is what the first two runs add to the process's peak resident
//     memory. Its limit is 1.1 × budget + 3 MiB, and any returned matrix.
//
// The exit status is 1 if a result is wrong or a case could not run. A missed
// target shows only in the table, since timings depend on the machine.
//
// To add a case, append a benchCase to one of the lists in cases.go.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"slices"
	"syscall"

	"github.com/tapefold/tapefold/internal/simd"
)

func main() { os.Exit(start(allCases())) }

// start runs the command or its child, and returns the exit status.
func start(cases []benchCase) int {
	var err error
	if os.Getenv(childVariable) != "" {
		err = serve(cases, os.Stdin, os.Stdout)
	} else {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		err = run(ctx, cases, os.Args[1:], os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}

func run(ctx context.Context, cases []benchCase, args []string, stdout io.Writer) error {
	fs := flag.NewFlagSet("bench", flag.ExitOnError)
	var (
		pattern = fs.String("run", "", "run only the cases whose names match this `regexp`")
		long    = fs.Bool("long", false, "include the long cases")
		list    = fs.Bool("list", false, "list the cases, and run none")
		profile = fs.String("cpuprofile", "", "write a CPU profile of the one selected case to this `file`")
		runs    = fs.Int("runs", 3, "take the best of this many warm runs: more if they are quick, fewer if each takes over 2 s")
	)
	if err := fs.Parse(args); err != nil {
		return err
	}
	if fs.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: select cases with -run", fs.Arg(0))
	}
	if *runs < 1 {
		return fmt.Errorf("-runs is %d, but must be at least 1", *runs)
	}
	cases, err := selectCases(cases, *pattern, *long)
	if err != nil {
		return err
	}
	if *list {
		for _, c := range cases {
			fmt.Fprintln(stdout, c.name)
		}
		return nil
	}
	if *profile != "" && len(cases) > 1 {
		return fmt.Errorf("-cpuprofile needs -run to select one case, not %d; try -run '^%s$'", len(cases), cases[0].name)
	}

	dir, err := os.MkdirTemp("", "tapefold-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	r := newRunner(ctx, dir, effort{Runs: *runs, Least: 0.1 * float64(*runs), Most: 2 * float64(*runs)})
	r.profiles[cases[0].job.name] = *profile
	return report(r, cases, stdout)
}

func selectCases(all []benchCase, pattern string, long bool) ([]benchCase, error) {
	re, err := regexp.Compile(pattern)
	if err != nil {
		return nil, fmt.Errorf("-run: %w", err)
	}
	cases := slices.DeleteFunc(slices.Clone(all), func(c benchCase) bool { return !re.MatchString(c.name) })
	if len(cases) == 0 {
		return nil, fmt.Errorf("no case matches %q; -long -list shows them all", pattern)
	}
	if cases = slices.DeleteFunc(cases, func(c benchCase) bool { return c.long && !long }); len(cases) == 0 {
		return nil, fmt.Errorf("only long cases match %q; add -long", pattern)
	}
	return cases, nil
}

// report runs the cases and writes the table. It goes on past a case that fails.
func report(r *runner, cases []benchCase, w io.Writer) error {
	var errs []error
	for _, j := range jobsOf(cases) {
		if j.driver != nil {
			_, err := r.driver()
			errs = append(errs, err)
			break
		}
	}
	fmt.Fprintf(w, "%s on %s/%s, GOMAXPROCS %d, %s kernels.\n\n",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), simd.Name())
	t := newTable(w, cases)
	for _, c := range cases {
		o, err := r.run(c)
		switch {
		case r.ctx.Err() != nil:
			return errors.Join(append(errs, context.Cause(r.ctx))...)
		case err != nil:
			t.write(row{name: c.name, verdict: "FAILED"})
			errs = append(errs, fmt.Errorf("%s: %w", c.name, err))
		default:
			t.write(c.row(o))
		}
	}
	return errors.Join(errs...)
}
