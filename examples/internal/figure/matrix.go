package figure

import (
	"fmt"
	"image"
	"image/color"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tapefold/tapefold/sparse"
)

// A Field is a function on the unit square, shown in colour beside its scale.
type Field struct {
	Title  string
	Values mat.Matrix // on an even grid; rows go along y
}

func (f Field) draw(c draw.Canvas) error {
	shades := moreland.ExtendedBlackBody()
	shades.SetMin(mat.Min(f.Values))
	shades.SetMax(max(mat.Max(f.Values), shades.Min()+1e-12))
	rows, cols := f.Values.Dims()
	img := image.NewNRGBA(image.Rect(0, 0, cols, rows))
	for i := range rows {
		for j := range cols {
			shade, err := shades.At(f.Values.At(i, j))
			if err != nil {
				return err
			}
			img.Set(j, rows-1-i, shade)
		}
	}
	p := newPlot(f.Title, "x", "y")
	p.Add(plotter.NewImage(img, 0, 0, 1, 1))
	side := c.Size().Y
	left := (c.Size().X - side - 2*vg.Centimeter) / 2
	p.Draw(draw.Crop(c, left, left+side-c.Size().X, 0, 0))

	scale := newPlot(" ", "", "")
	scale.HideX()
	scale.Add(&plotter.ColorBar{ColorMap: shades, Vertical: true})
	scale.Draw(draw.Crop(c, left+side+4*vg.Millimeter, -left, 11*vg.Millimeter, 0))
	return nil
}

// A Pattern shows where a matrix has entries: all of it, and its first Corner
// rows and columns enlarged.
type Pattern struct {
	Title  string
	Matrix *sparse.CSR
	Corner int
}

func (pt Pattern) draw(c draw.Canvas) error {
	rows, cols := pt.Matrix.Dims()
	halves := draw.Tiles{Rows: 1, Cols: 2, PadX: 8 * vg.Millimeter}
	corner := min(pt.Corner, rows, cols)
	pt.part(pt.Title, rows, cols).Draw(halves.At(c, 0, 0))
	pt.part(fmt.Sprintf("The first %d rows and columns", corner), corner, corner).Draw(halves.At(c, 1, 0))
	return nil
}

func (pt Pattern) part(title string, rows, cols int) *plot.Plot {
	size := max(rows, cols)
	pixels := min(size, 300) // An entry smaller than a pixel still fills one.
	zoom := 1200 / pixels    // Scaling a larger image down keeps the squares sharp.
	img := image.NewPaletted(image.Rect(0, 0, pixels*zoom, pixels*zoom), color.Palette{color.Gray{0xf6}, colours[0]})
	pt.Matrix.DoNonZero(func(i, j int, _ float64) {
		if i < rows && j < cols {
			for k := range zoom * zoom {
				img.SetColorIndex(j*pixels/size*zoom+k%zoom, i*pixels/size*zoom+k/zoom, 1)
			}
		}
	})
	p := newPlot(title, "column", "row")
	p.Add(picture{img})
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, float64(size), 0, float64(size)
	p.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
	return p
}

// A picture fills the area within a plot's axes.
type picture struct{ image.Image }

func (pic picture) Plot(c draw.Canvas, _ *plot.Plot) { c.DrawImage(c.Rectangle, pic.Image) }
