package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/wave/internal/section"
)

const (
	sponge = 20 // cells

	// Limits on one shot, so that a slip in a key does not take all memory or a day.
	maxCells   = 10_000_000
	maxSamples = 100_000_000
	maxWork    = 2e10 // cells times steps
)

// An inversion is the problem of recovering a section from a blurred copy.
type inversion struct {
	settings
	survey       *survey
	truth, guess *mat.Dense // m/s, on the simulation's cells
	waterRows    int
	start        []float64 // the unknowns of the guess
}

// newInversion also turns the job's bounds from speeds into unknowns.
func newInversion(job *cli.Job, s settings) (*inversion, error) {
	given, err := readSection(job, s)
	if err != nil {
		return nil, err
	}
	if err := s.checkSize(job.Config, given); err != nil {
		return nil, cli.Refusal(err)
	}
	inv := &inversion{settings: s, truth: section.Resample(given, s.Cell/s.Spacing), waterRows: int(s.Water/s.Cell + 1e-9)}
	if err := inv.setBounds(job.Config); err != nil {
		return nil, cli.Refusal(err)
	}
	if wavelength := mat.Min(inv.truth) / s.Frequency; wavelength < 6*s.Cell {
		job.Notef("the shortest wavelength spans only %.1f cells, so the waves are distorted; lower wave.cell or wave.frequency", wavelength/s.Cell)
	}

	inv.guess = section.Blur(inv.truth, s.Smoothing/s.Cell)
	for i := range inv.waterRows {
		inv.guess.SetRow(i, inv.truth.RawRowView(i))
	}
	inv.start, inv.survey = inv.unknowns(inv.guess), inv.newSurvey()
	return inv, job.CheckOptimizer(len(inv.start))
}

func readSection(job *cli.Job, s settings) (*mat.Dense, error) {
	if s.Model == "" {
		return section.BuiltIn(), nil
	}
	path := string(s.Model)
	job.Protect(path)
	job.Stage("reading %s", filepath.Base(path))
	speeds, notes, err := section.ReadFile(path)
	for _, note := range notes {
		job.Notef("%s", note)
	}
	return speeds, err
}

func (s settings) steps() int { return int(min(s.Duration/s.Step, math.MaxInt32)) }

func (s settings) checkSize(c *configs.Config, given *mat.Dense) error {
	r, k := given.Dims()
	depth, width := float64(r)*s.Spacing, float64(k)*s.Spacing
	rows, cols, steps := math.Floor(depth/s.Cell+1e-9), math.Floor(width/s.Cell+1e-9), float64(s.steps())
	switch cells := (rows + sponge + 1) * (cols + 2*sponge); {
	case rows < 2 || cols < 2:
		return c.Errorf("wave.cell", "%g m is too coarse for a section of %g m by %g m; check wave.spacing too", s.Cell, width, depth)
	case s.Water/s.Cell+1e-9 >= rows:
		return c.Errorf("wave.water", "%g m leaves nothing to recover of a section %g m deep", s.Water, depth)
	case cells > maxCells:
		return c.Errorf("wave.cell", "%g m makes %.0f cells, which is more than the limit of %d", s.Cell, cells, maxCells)
	case cells*steps > maxWork || cols*steps > maxSamples:
		return c.Errorf("wave.step", "%.0f steps on %.0f cells are more than the limit of %g cell steps or %d samples in a shot; "+
			"raise wave.step or wave.cell, or lower wave.duration", steps, cells, maxWork, maxSamples)
	}
	return nil
}

// setBounds keeps the optimizer among the speeds at which the time step is stable.
func (inv *inversion) setBounds(c *configs.Config) error {
	stable := inv.Cell / inv.Step.Seconds() / math.Sqrt2 // the highest such speed
	checkStep := func(speed float64, what string) error {
		if speed < stable {
			return nil
		}
		longest := time.Duration(0.99 * float64(inv.Step) * stable / speed)
		return c.Errorf("wave.step", "%v is unstable at %s of %.0f m/s on cells of %g m; take at most %v",
			inv.Step, what, speed, inv.Cell, longest.Truncate(time.Duration(math.Pow10(int(math.Log10(float64(longest)))-1))))
	}
	if err := checkStep(mat.Max(inv.truth), "the section's top speed"); err != nil {
		return err
	}
	o := &c.Optimizer
	if !o.Method.TakesBounds() {
		return nil
	}
	if len(o.Lower) == 0 {
		o.Lower = []float64{min(1000, 0.8*mat.Min(inv.truth))}
	}
	if len(o.Upper) == 0 {
		o.Upper = []float64{min(max(5000, 1.05*mat.Max(inv.truth)), (1-1e-9)*stable)}
	}
	switch {
	case len(o.Lower) > 1 || o.Lower[0] < section.MinSpeed:
		return c.Errorf("optimizer.lower", "give one speed in m/s, of at least %d", section.MinSpeed)
	case len(o.Upper) > 1 || o.Upper[0] <= o.Lower[0]:
		return c.Errorf("optimizer.upper", "give one speed in m/s, above the lower bound of %g", o.Lower[0])
	}
	if err := checkStep(min(o.Upper[0], 1e9), "the bound optimizer.upper"); err != nil {
		return err
	}
	rows, cols := inv.truth.Dims()
	for _, bound := range []*[]float64{&o.Lower, &o.Upper} {
		*bound = inv.unknowns(mat.NewDense(rows, cols, slices.Repeat(*bound, rows*cols)))
	}
	return nil
}

// unit returns the speed in m/s for which a row's unknowns are 1. Echoes from deep down are
// faint, so with one unit for all rows the optimizer would get to the deep ones last.
func (inv *inversion) unit(row int) float64 {
	const depthGain = 8
	rows, _ := inv.truth.Dims()
	return 1000 * (1 + depthGain*float64(row)/float64(rows))
}

// unknowns returns those of a section.
func (inv *inversion) unknowns(speeds *mat.Dense) (x []float64) {
	for i := inv.waterRows; i < speeds.RawMatrix().Rows; i++ {
		for _, v := range speeds.RawRowView(i) {
			x = append(x, v/inv.unit(i))
		}
	}
	return x
}

// speeds returns the section of some unknowns.
func (inv *inversion) speeds(x []float64) *mat.Dense {
	speeds := mat.DenseCopyOf(inv.truth)
	_, cols := speeds.Dims()
	for k, v := range x {
		i := inv.waterRows + k/cols
		speeds.Set(i, k%cols, v*inv.unit(i))
	}
	return speeds
}

// newSurvey lays the grid. A cell of the sponge has the speed of the nearest in the section.
func (inv *inversion) newSurvey() *survey {
	rows, cols := inv.truth.Dims()
	s := &survey{width: cols + 2*sponge}
	s.first, s.last = s.width+sponge, s.width+sponge+cols-1
	for i := -1; i < rows+sponge; i++ {
		for j := -sponge; j < cols+sponge; j++ {
			row, col := min(max(i, 0), rows-1), min(max(j, 0), cols-1)
			speed, unknown := inv.truth.At(row, col), -1
			if row >= inv.waterRows {
				speed, unknown = inv.unit(row), (row-inv.waterRows)*cols+col
			}
			outside := math.Hypot(float64(max(i-row, 0)), float64(j-col))
			s.damping = append(s.damping, math.Exp(-math.Pow(0.015*outside, 2))) // Cerjan's taper
			s.unknown, s.courant = append(s.unknown, unknown), append(s.courant, speed*inv.Step.Seconds()/inv.Cell)
		}
	}
	for step := range inv.steps() {
		phase := math.Pi * (inv.Frequency*inv.Step.Seconds()*float64(step) - 1.2)
		s.wavelet = append(s.wavelet, (1-2*phase*phase)*math.Exp(-phase*phase)) // Ricker's
	}
	return s
}

// record returns a shot with what it makes heard over the true section.
func (inv *inversion) record(i int) *shot {
	receivers := inv.survey.last - inv.survey.first + 1
	s := &shot{survey: inv.survey, source: inv.survey.first + (2*i+1)*receivers/(2*inv.Shots)}
	s.recorded = s.hear(inv.unknowns(inv.truth))
	return s
}

// hear returns what the receivers hear, by time step and receiver.
func (s *shot) hear(x []float64) []float64 {
	all := make([]float64, 0, len(s.wavelet)*(s.last-s.first+1))
	s.simulate(x, func(_ int, heard []float64) { all = append(all, heard...) })
	return all
}

// id tells this problem from others, so that ranks with different settings or files are refused.
func (inv *inversion) id() string {
	s := inv.settings
	s.Model = "" // Ranks may keep the file in different places.
	return fmt.Sprintf("%+v, section %x", s, section.Checksum(inv.truth))
}
