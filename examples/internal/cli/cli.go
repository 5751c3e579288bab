// Package cli is what the example programs share: flags and configuration,
// progress, Ctrl-C, the call of the optimizer, and the files of --out.
package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/gradient"
)

// A Program is an example.
type Program struct {
	Name, About string
	// Rank is that of the process in an MPI job. All but rank 0 print only their errors.
	Rank int
	// Define sets the program's defaults and adds its section and flags.
	Define func(*configs.Config, *flag.FlagSet)
	// Settle, if not nil, fills in the defaults that depend on what was loaded.
	Settle func(*configs.Config) error
	// Run does the work. It may return a report together with an error.
	Run func(context.Context, *Job) (Report, error)
}

// A Report is a result. With --json it is printed as encoding/json writes it.
type Report interface {
	// Print writes the report for people. Tabs separate columns.
	Print(w io.Writer)
	// Files returns the tables and plots for --out.
	Files() []File
}

// A Job is one run of a program.
type Job struct {
	Config *configs.Config

	out     string
	inputs  []string
	display *display
	outcome *Outcome // of Minimize
	notes   []string
}

// Notef tells the user, on standard error, of something assumed or left out.
func (j *Job) Notef(format string, args ...any) {
	note := fmt.Sprintf(format, args...)
	j.notes = append(j.notes, note)
	j.display.println("note: " + note)
}

// Notes returns what Notef has said.
func (j *Job) Notes() []string { return j.notes }

// Protect names an input file, which --out then refuses to overwrite.
func (j *Job) Protect(path string) { j.inputs = append(j.inputs, path) }

// The exit statuses.
const (
	Success     = 0
	Failure     = 1
	BadUsage    = 2
	Interrupted = 130
)

// A refusal is an error in the settings that shows only once the problem is known.
type refusal struct{ error }

// Refusal marks err as such an error, for the exit status.
func Refusal(err error) error { return refusal{err} }

// Main runs the program and exits.
func (p Program) Main() { os.Exit(p.Status()) }

// Status runs the program and returns its exit status. The first Ctrl-C cancels the run,
// and a second ends the process at once.
func (p Program) Status() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return p.Execute(ctx, os.Args[1:], os.Stdout, os.Stderr)
}

// Execute runs the program with the given arguments and returns its exit status.
func (p Program) Execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	name := p.Name
	if p.Rank != 0 {
		name, stdout = fmt.Sprintf("%s, rank %d", name, p.Rank), io.Discard
	}
	fail := func(status int, err error) int {
		fmt.Fprintf(stderr, "%s: %v\n", name, err)
		return status
	}
	job := &Job{Config: configs.New()}
	fs := flag.NewFlagSet(p.Name, flag.ContinueOnError)
	fs.SetOutput(io.Discard)
	asJSON := fs.Bool("json", false, "print the result as JSON, and nothing else, on standard output")
	quiet := fs.Bool("quiet", false, "show no progress")
	printConfig := fs.Bool("print-config", false, "print the settings in force as YAML, and stop")
	fs.StringVar(&job.out, "out", "", "write CSV tables and PNG plots to this `directory`")
	job.Config.Flags(fs)
	p.Define(job.Config, fs)

	switch err := parse(fs, args); {
	case errors.Is(err, flag.ErrHelp):
		if err := p.usage(stdout, fs, job.Config); err != nil {
			return fail(Failure, err)
		}
		return Success
	case err != nil:
		return fail(BadUsage, fmt.Errorf("%w\nRun it with --help for the flags", err))
	}
	err := job.Config.Load("")
	if err == nil && p.Settle != nil {
		err = p.Settle(job.Config)
	}
	if err != nil {
		return fail(BadUsage, err)
	}
	if *printConfig {
		if err := writeConfig(stdout, job.Config, *asJSON); err != nil {
			return fail(Failure, err)
		}
		return Success
	}
	progress := stderr
	if p.Rank != 0 {
		job.out, progress = "", io.Discard
	}
	if err := job.checkOut(); err != nil {
		return fail(Failure, err)
	}

	job.display = startDisplay(progress, *quiet)
	job.Config.Gradient.Progress = job.display.within
	forget := context.AfterFunc(ctx, job.display.interrupt)
	report, err := p.Run(ctx, job)
	forget()
	job.display.stop()
	status := Failure
	switch {
	case ctx.Err() != nil && err != nil:
		status, err = Interrupted, errors.New("interrupted")
	case errors.As(err, new(refusal)):
		status = BadUsage
	case errors.Is(err, gradient.ErrBudget):
		err = fmt.Errorf("%w\nThe flags for that are --memory, --mode and --spill", err)
	}
	if report != nil {
		err = errors.Join(err, printReport(stdout, report, *asJSON), job.save(report))
	}
	if err != nil {
		return fail(status, err)
	}
	return Success
}
