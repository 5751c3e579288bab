// Tapefold differentiates ordinary Go functions.
//
// To give exact gradients to a program that calls gonum's optimize, run
//
//	go tool tapefold fix --write ./...
//
// For any other function, put a line like this one beside it and run go generate:
//
//	//go:generate go tool tapefold gen --func Cost
//
// That writes CostTape, the same function on tape.Var, which package gradient
// takes. Run "tapefold help" for the commands and "tapefold gen --help" for
// the flags; docs/generator.md is the manual.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
)

// A command is one of tapefold's subcommands.
type command struct {
	name, summary string
	run           func(args []string, stdout, stderr io.Writer) error
}

var commands = []command{
	{"fix", "give exact gradients to the gonum optimize.Problems of a program", runFix},
	{"gen", "write derivative code for functions of a Go package", runGen},
	{"plan", "count the cost of each way to accumulate a kernel's or a graph's Jacobian", runPlan},
}

// A usageError is a mistake on the command line.
type usageError struct{ error }

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

// run returns the exit status: 1 for a failure, 2 for a mistake in args.
func run(args []string, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		usage(stderr)
		return 2
	}
	switch args[0] {
	case "help", "-h", "-help", "--help":
		usage(stdout)
		return 0
	}
	for _, c := range commands {
		if c.name != args[0] {
			continue
		}
		err := c.run(args[1:], stdout, stderr)
		if err == nil || errors.Is(err, flag.ErrHelp) {
			return 0
		}
		fmt.Fprintf(stderr, "tapefold %s: %v\n", c.name, err)
		if errors.As(err, new(usageError)) {
			fmt.Fprintf(stderr, "Run \"tapefold %s --help\" for the flags.\n", c.name)
			return 2
		}
		return 1
	}
	fmt.Fprintf(stderr, "tapefold: unknown command %q\n", args[0])
	usage(stderr)
	return 2
}

func usage(w io.Writer) {
	fmt.Fprint(w, "Usage: tapefold <command> [flags]\n\nCommands:\n")
	for _, c := range commands {
		fmt.Fprintf(w, "  %-6s%s\n", c.name, c.summary)
	}
}

// parseFlags parses args, in which flags and operands may alternate, and
// returns the operands. Asked for help, it prints the synopsis and the flags.
func parseFlags(fs *flag.FlagSet, synopsis string, args []string, stdout io.Writer) ([]string, error) {
	fs.SetOutput(io.Discard)
	var operands []string
	for {
		err := fs.Parse(args)
		if errors.Is(err, flag.ErrHelp) {
			fmt.Fprintf(stdout, "Usage: tapefold %s\n\nFlags:\n", synopsis)
			fs.SetOutput(stdout)
			fs.PrintDefaults()
			return nil, err
		}
		if err != nil {
			return nil, usageError{err}
		}
		if fs.NArg() == 0 {
			return operands, nil
		}
		operands, args = append(operands, fs.Arg(0)), fs.Args()[1:]
	}
}
