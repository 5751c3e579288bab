package figure

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Chart is lines and points over two axes, with a legend at the right.
type Chart struct {
	Title, X, Y string
	LogY        bool
	Series      []Series
}

// A Series is one line or set of points. Values that cannot be shown are skipped.
type Series struct {
	Name   string // for the legend, if not empty
	X, Y   []float64
	Margin []float64 // for a Band
	Colour int       // counts from 0
	Style  Style
}

// A Style is a way to draw a series.
type Style int

// The styles.
const (
	Line Style = iota
	Dashes
	Points
	Band // shades from Y - Margin to Y + Margin
)

// maxPoints is more than a picture can show; longer series are thinned.
const maxPoints = 5000

func (ch Chart) draw(c draw.Canvas) error {
	p := newPlot(ch.Title, ch.X, ch.Y)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{0xe8}, color.Gray{0xe8}
	p.Add(grid)
	legend := p.Legend
	legend.Top, legend.Left, legend.YOffs, legend.Padding = true, true, -7*vg.Millimeter, 3
	for _, s := range ch.Series {
		xys := s.points(ch.LogY)
		if s.Style == Band {
			xys = s.outline(ch.LogY)
		}
		if len(xys) == 0 {
			continue
		}
		mark := s.mark(xys)
		p.Add(mark)
		if s.Name != "" {
			legend.Add(s.Name, mark)
		}
	}
	if ch.LogY && p.Y.Min <= p.Y.Max {
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, powerTicks{}
		p.Y.Min, p.Y.Max = math.Pow(10, math.Floor(math.Log10(p.Y.Min))), math.Pow(10, math.Floor(math.Log10(p.Y.Max))+1)
	}
	width := legend.Rectangle(c).Size().X
	p.Draw(draw.Crop(c, 0, -width-4*vg.Millimeter, 0, 0))
	legend.Draw(draw.Crop(c, c.Size().X-width, 0, 0, 0))
	return nil
}

func (s Series) points(logY bool) (xys plotter.XYs) {
	for i := 0; i < len(s.X); i += 1 + len(s.X)/maxPoints {
		if y := s.Y[i]; math.Abs(y) < 1e300 && (!logY || y > 1e-300) {
			xys = append(xys, plotter.XY{X: s.X[i], Y: y})
		}
	}
	return xys
}

// outline returns the points along the top of a band, and back along its bottom.
func (s Series) outline(logY bool) plotter.XYs {
	edge := func(sign float64) plotter.XYs {
		return Series{X: s.X, Y: floats.AddScaledTo(make([]float64, len(s.Y)), s.Y, sign, s.Margin)}.points(logY)
	}
	bottom := edge(-1)
	slices.Reverse(bottom)
	return append(edge(1), bottom...)
}

type mark interface {
	plot.Plotter
	plot.Thumbnailer
}

func (s Series) mark(xys plotter.XYs) mark {
	colour := colours[s.Colour%len(colours)]
	thick := vg.Length(1.2)
	if len(xys) > 1000 {
		thick = 0.6
	}
	if s.Style == Band {
		colour.A = 0x38
		return &plotter.Polygon{XYs: []plotter.XYs{xys}, Color: colour}
	}
	if s.Style == Points || len(xys) == 1 {
		colour.A = 0x90
		return &plotter.Scatter{XYs: xys, GlyphStyle: draw.GlyphStyle{Color: colour, Radius: 1.3 * thick, Shape: draw.CircleGlyph{}}}
	}
	line := &plotter.Line{XYs: xys, LineStyle: draw.LineStyle{Color: colour, Width: thick}}
	if s.Style == Dashes {
		line.Dashes = []vg.Length{4, 3}
	}
	return line
}
