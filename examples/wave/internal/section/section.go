// Package section reads and reshapes vertical sections of the ground. A section is a matrix
// of the speed of sound in m/s, on square cells, with its rows from the surface down.
package section

import (
	"encoding/binary"
	"hash/crc32"
	"math"

	"gonum.org/v1/gonum/mat"
)

// BuiltIn returns a section of 60 by 200 cells: water, then folded layers that a fault
// cuts, and a slow pocket of gas under the crest of the fold.
func BuiltIn() *mat.Dense {
	const rows, cols, water = 60, 200, 6
	s := mat.NewDense(rows, cols, nil)
	s.Apply(func(i, j int, _ float64) float64 {
		z, x := float64(i), float64(j)
		depth := z + 9*math.Exp(-math.Pow((x-65)/30, 2)) // along the layers
		if x > 125+0.5*z {
			depth -= 7
		}
		layer := math.Floor(depth / 9)
		switch {
		case i < water:
			return 1500
		case math.Hypot((x-65)/14, (z-23)/4) < 1:
			return 1900
		}
		return 1700 + 270*layer + 350*math.Abs(math.Mod(layer, 2))
	}, s)
	return s
}

// Resample returns s on cells that are so many times as large, and drops what fills no
// whole cell. It averages the slowness, 1/v, which keeps travel times.
func Resample(s *mat.Dense, factor float64) *mat.Dense {
	overlap := func(n int) []window {
		windows := make([]window, int(float64(n)/factor+1e-9))
		for k := range windows {
			from, to := float64(k)*factor, min(float64(k+1)*factor, float64(n))
			windows[k].first = int(from)
			for old := math.Floor(from); old < to; old++ {
				windows[k].weights = append(windows[k].weights, min(old+1, to)-max(old, from))
			}
		}
		return windows
	}
	return reciprocal(average(reciprocal(s), overlap))
}

func reciprocal(s *mat.Dense) *mat.Dense {
	var r mat.Dense
	r.Apply(func(_, _ int, v float64) float64 { return 1 / v }, s)
	return &r
}

// Blur returns s smoothed by a Gaussian with a standard deviation of so many cells.
func Blur(s *mat.Dense, sigma float64) *mat.Dense {
	return average(s, func(n int) []window {
		reach := int(min(4*sigma, float64(n)))
		windows := make([]window, n)
		for k := range windows {
			windows[k].first = max(k-reach, 0)
			for old := windows[k].first; old <= min(k+reach, n-1); old++ {
				windows[k].weights = append(windows[k].weights, math.Exp(-0.5*math.Pow(float64(old-k)/max(sigma, 1e-9), 2)))
			}
		}
		return windows
	})
}

// A window weighs the cells of a row or column from first on.
type window struct {
	first   int
	weights []float64
}

// average takes weighted means along the rows, and then along the columns. windows returns
// those for a line of n cells.
func average(s *mat.Dense, windows func(n int) []window) *mat.Dense {
	for range 2 {
		rows, cols := s.Dims()
		along := windows(cols)
		transposed := mat.NewDense(len(along), rows, nil)
		for k, w := range along {
			for i := range rows {
				// Not by package floats, whose sums depend on alignment: all ranks must get the same bits.
				sum, total := 0.0, 0.0
				for j, weight := range w.weights {
					sum += weight * s.At(i, w.first+j)
					total += weight
				}
				transposed.Set(k, i, sum/total)
			}
		}
		s = transposed
	}
	return s
}

// Checksum returns a number that tells s from other sections.
func Checksum(s *mat.Dense) uint32 {
	var data []byte
	for _, v := range s.RawMatrix().Data {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	return crc32.ChecksumIEEE(data)
}
