// Package figure draws the examples' plots with gonum/plot, in one style.
package figure

import (
	"image/color"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// A Panel is a [Chart], a [Field], a [Section] or a [Pattern].
type Panel interface {
	draw(c draw.Canvas) error
}

// WritePNG draws the panels one above the other.
func WritePNG(w io.Writer, panels ...Panel) error {
	const margin = 3 * vg.Millimeter
	height := 10 * vg.Centimeter
	if len(panels) > 1 {
		height = vg.Length(len(panels)) * 7 * vg.Centimeter
	}
	img := vgimg.NewWith(vgimg.UseWH(21*vg.Centimeter, height), vgimg.UseDPI(120))
	tiles := draw.Tiles{Rows: len(panels), Cols: 1, PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: 2 * margin, PadY: 2 * margin}
	for i, p := range panels {
		if err := p.draw(tiles.At(draw.New(img), 0, i)); err != nil {
			return err
		}
	}
	_, err := vgimg.PngCanvas{Canvas: img}.WriteTo(w)
	return err
}

// colours are those of Okabe and Ito, which colour-blind readers can tell apart.
var colours = []color.NRGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff},
	{0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
}

func newPlot(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	p.Title.Padding = 2 * vg.Millimeter
	sans := func(s *text.Style, size vg.Length) {
		s.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	}
	sans(&p.Title.TextStyle, 11)
	sans(&p.Legend.TextStyle, 9)
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		sans(&a.Label.TextStyle, 10)
		sans(&a.Tick.Label, 9)
		a.Tick.Length = 4
		a.Tick.Marker = roundTicks{}
	}
	return p
}
