package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"text/tabwriter"

	"github.com/tapefold/tapefold/internal/codegen/planner"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/straight"
	"github.com/tapefold/tapefold/internal/text"
)

// maxDOTBytes is the size of the largest graph file that plan reads.
const maxDOTBytes = 16 << 20

func runPlan(args []string, stdout, _ io.Writer) error {
	var (
		wrt    nameList
		search searchFlags
	)
	fs := flag.NewFlagSet("plan", flag.ContinueOnError)
	kernel := fs.String("func", "", "the Go `kernel` to plan for, such as Flux or Gas.Flux")
	fs.Var(&wrt, "wrt", "the kernel's `parameters` that are inputs (default: as for gen)")
	asJSON := fs.Bool("json", false, "print the counts and the graph as JSON")
	asDOT := fs.Bool("dot", false, "print only the graph, as DOT")
	noFold := fs.Bool("no-fold", false, "count products by ±1 and products of constants too, as the literature does")
	search.define(fs)
	operands, err := parseFlags(fs, "plan [flags] graph.dot\n       tapefold plan --func Name [flags] [directory]", args, stdout)
	if err != nil {
		return err
	}

	var g *planner.Graph
	switch operands = append(operands, "."); {
	case len(operands) > 2:
		return usageError{fmt.Errorf("unexpected argument %q: plan takes one graph or directory", operands[1])}
	case *asJSON && *asDOT:
		return usageError{errors.New(`choose --json or --dot; the JSON holds the graph too, as "dot"`)}
	case *kernel != "":
		g, err = kernelGraph(operands[0], *kernel, wrt)
	case len(wrt) > 0 || isDirectory(operands[0]) || filepath.Ext(operands[0]) == ".go":
		return usageError{errors.New("name a DOT file, or a Go kernel with --func")}
	default:
		if g, err = readGraph(operands[0]); err != nil {
			err = fmt.Errorf("%s: %w", operands[0], err)
		}
	}
	if err != nil {
		return err
	}
	if *noFold {
		g = g.AllVariable()
	}
	if *asDOT {
		_, err := io.WriteString(stdout, g.DOT())
		return err
	}
	r := newPlanReport(g, search)
	if *asJSON {
		out := json.NewEncoder(stdout)
		out.SetIndent("", "  ")
		out.SetEscapeHTML(false)
		return out.Encode(r)
	}
	if err := r.print(stdout); err != nil || *kernel == "" {
		return err
	}
	_, err = fmt.Fprintln(stdout, "\nIf the kernel branches, the counts cover every arm, each with inputs and outputs of its own.")
	return err
}

func isDirectory(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// kernelGraph linearises a kernel of the package that is, or holds, path.
func kernelGraph(path, name string, wrt []string) (*planner.Graph, error) {
	if !isDirectory(path) && filepath.Ext(path) == ".go" {
		path = filepath.Dir(path)
	}
	p, err := source.Load(path, "")
	if err != nil {
		return nil, err
	}
	return straight.Graph(p, name, wrt)
}

// readGraph reads a DOT file, or standard input for the path "-".
func readGraph(path string) (*planner.Graph, error) {
	var doc text.Document
	var err error
	if path != "-" {
		doc, err = text.ReadFile(path, maxDOTBytes)
	} else if data, readErr := io.ReadAll(os.Stdin); readErr != nil {
		err = readErr
	} else {
		doc, err = text.Decode(data)
	}
	if err != nil {
		return nil, err
	}
	return planner.ParseDOT([]byte(doc.Text))
}

// A planReport is what plan prints. Its JSON form is documented in docs/kernels.md.
type planReport struct {
	Inputs        int           `json:"inputs"`
	Intermediates int           `json:"intermediates"`
	Outputs       int           `json:"outputs"`
	Edges         int           `json:"edges"`
	Effort        uint64        `json:"effort"`
	Seed          uint64        `json:"seed"`
	Techniques    []planRow     `json:"techniques"`
	Best          byGrain[int]  `json:"best"`
	Proven        byGrain[bool] `json:"proven"`
	DOT           string        `json:"dot"`
}

type planRow struct {
	Name            string `json:"name"`
	Multiplications int    `json:"multiplications"`
	Additions       int    `json:"additions"`
	FillIn          int    `json:"fill_in"`
	note            string
}

type byGrain[T int | bool] struct {
	Vertex T `json:"vertex"`
	Edge   T `json:"edge"`
	Face   T `json:"face"`
}

func newPlanReport(g *planner.Graph, search searchFlags) *planReport {
	plans := planner.Search(g, search.settings())
	vertex, edge, face := plans[planner.BestVertex], plans[planner.BestEdge], plans[planner.BestFace]
	r := &planReport{
		Edges: len(g.Edges()), Effort: search.effort, Seed: search.seed, DOT: g.DOT(),
		Best:   byGrain[int]{vertex.Multiplications, edge.Multiplications, face.Multiplications},
		Proven: byGrain[bool]{vertex.Proven, edge.Proven, face.Proven},
	}
	r.Inputs, r.Intermediates, r.Outputs = g.Size()
	for _, p := range plans {
		row := planRow{p.Technique.String(), p.Multiplications, p.Additions, p.FillIn, ""}
		switch {
		case p.Proven:
			row.note = "proven best"
		case p.Technique >= planner.BestVertex:
			row.note = "best found, not proven"
		case p.Technique == planner.Forward || p.Technique == planner.Reverse:
			row.note = "backward stable"
		}
		r.Techniques = append(r.Techniques, row)
	}
	return r
}

func (r *planReport) print(w io.Writer) error {
	fmt.Fprintf(w, "inputs %d, intermediates %d, outputs %d, edges %d; effort %d, seed %d\n\n",
		r.Inputs, r.Intermediates, r.Outputs, r.Edges, r.Effort, r.Seed)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "technique\tmultiplications\tadditions\tfill-in")
	for _, row := range r.Techniques {
		fmt.Fprintf(table, "%s\t%15d\t%9d\t%7d", row.Name, row.Multiplications, row.Additions, row.FillIn)
		if row.note != "" {
			fmt.Fprint(table, "  ", row.note)
		}
		fmt.Fprintln(table)
	}
	return table.Flush()
}
