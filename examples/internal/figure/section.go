package figure

import (
	"image"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Section is a vertical cut through the ground, shown in colour beside its scale.
type Section struct {
	Title    string
	Values   mat.Matrix // with rows from the surface down
	Cell     float64    // km
	Unit     string     // of the values
	Min, Max float64    // the ends of the scale; values beyond them take their colours
}

func (s Section) draw(c draw.Canvas) error {
	shades := moreland.ExtendedBlackBody()
	shades.SetMin(s.Min)
	shades.SetMax(max(s.Max, s.Min+1))
	rows, cols := s.Values.Dims()
	img := image.NewNRGBA(image.Rect(0, 0, cols, rows))
	for i := range rows {
		for j := range cols {
			shade, err := shades.At(min(max(s.Values.At(i, j), shades.Min()), shades.Max()))
			if err != nil {
				return err
			}
			img.Set(j, i, shade)
		}
	}
	const scaleWidth = 2 * vg.Centimeter
	p := newPlot(s.Title, "distance (km)", "depth (km)")
	p.Add(picture{img})
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, s.Cell*float64(cols), 0, s.Cell*float64(rows)
	p.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
	p.Draw(draw.Crop(c, 0, -scaleWidth, 0, 0))

	scale := newPlot(s.Unit, "", "")
	scale.HideX()
	scale.Add(&plotter.ColorBar{ColorMap: shades, Vertical: true})
	scale.Draw(draw.Crop(c, c.Size().X-scaleWidth+4*vg.Millimeter, 0, 11*vg.Millimeter, 0))
	return nil
}
