package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/fix"
	"github.com/tapefold/tapefold/internal/codegen/lint"
)

func runFix(args []string, stdout, stderr io.Writer) error {
	fs := flag.NewFlagSet("fix", flag.ContinueOnError)
	write := fs.Bool("write", false, "make the edits and generate the code; otherwise only print the diff")
	patterns, err := parseFlags(fs, "fix [--write] [packages]", args, stdout)
	if err != nil {
		return err
	}
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	if len(patterns) == 0 {
		patterns = []string{"."}
	}
	result, err := fix.Packages(dir, patterns...)
	if err != nil {
		return err
	}
	diff, err := result.Diff(dir)
	if err != nil {
		return err
	}
	fmt.Fprint(stdout, diff)
	if *write {
		if err := result.Write(); err != nil {
			return err
		}
	}
	return report(stderr, result.Problems, *write)
}

// report says what became of each problem, and fails if any is left as it was.
func report(w io.Writer, problems []*fix.Problem, written bool) error {
	var left int
	var warnings []lint.Warning
	for _, p := range problems {
		switch {
		case p.Err != nil:
			left++
			fmt.Fprintf(w, "%s: left as it is:\n\t%s\n", p.Where, strings.ReplaceAll(p.Err.Error(), "\n", "\n\t"))
		case written:
			fmt.Fprintf(w, "%s: now has the exact gradient of %s\n", p.Where, p.Func)
		default:
			fmt.Fprintf(w, "%s: can have the exact gradient of %s\n", p.Where, p.Func)
		}
		for _, note := range p.Notes {
			fmt.Fprintf(w, "\t%s\n", note)
		}
		for _, warning := range p.Warnings {
			if !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	printWarnings(w, warnings)
	switch {
	case len(problems) == 0:
		fmt.Fprintln(w, "Nothing to do: no optimize.Problem here lacks a gradient, or takes it from package fd.")
	case left < len(problems) && !written:
		fmt.Fprintln(w, "Run it again with --write to make these changes.")
	}
	if left > 0 {
		return fmt.Errorf("%d of %d problems cannot be fixed", left, len(problems))
	}
	return nil
}
