package cases

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func Argsort(x []float64) float64 {
	order := make([]int, len(x))
	floats.Argsort(x, order)
	return x[0] * x[1] * x[1] * float64(order[0]+2*order[3])
}

// A Store is memory that outlives a call.
type Store struct {
	X, U, V []float64
	Rows    [][]float64
	Known   []bool
	Table   map[int]float64
	Work    *mat.VecDense
	Sum     float64
	Best    float64
	Valid   bool
	FitSum  bool
	Calls   int
	Peek    func() float64
	View    mat.Matrix
}

// These keep a value from an earlier call.

func (s *Store) SavedPoint(x []float64) float64 {
	if !slices.Equal(x, s.X) {
		s.X = append(s.X[:0], x...)
		s.Sum = x[0] * x[1]
	}
	return s.Sum * x[2]
}

func (s *Store) NearPoint(x []float64) float64 {
	s.update(x)
	return s.U[0] * x[2]
}

func (s *Store) update(x []float64) {
	if floats.Distance(x, s.X, 2) < 1e-12 {
		return
	}
	copy(s.X, x)
	s.U[0] = x[0] * x[1]
}

func (s *Store) Flagged(x []float64) float64 {
	if !s.Valid {
		s.multiply(x)
	}
	return s.Sum
}

func (s *Store) multiply(x []float64) { s.Sum, s.Valid = x[0]*x[1], true }

func (s *Store) FlaggedSingly(x []float64) float64 {
	s.Known[0] = false
	for i := range x {
		if !s.Known[i] {
			s.U[i], s.Known[i] = math.Exp(x[i]), true
		}
	}
	return floats.Sum(s.U)
}

func (s *Store) Tabled(x []float64) float64 {
	s.Table[0] = x[0]
	v, ok := s.Table[1]
	if !ok {
		v = x[1] * x[1]
		s.Table[1] = v
	}
	return v * s.Table[0]
}

func (s *Store) Lazy(x []float64) float64 {
	if s.Rows == nil {
		s.Rows = [][]float64{{x[0] * x[1]}}
	}
	sin, _ := math.Sincos(s.Rows[0][0])
	return sin
}

func (s *Store) WarmStart(x []float64) float64 {
	s.U[0] = x[0]
	for math.Abs(s.U[1]*s.U[1]-s.U[0]) > 1e-12 {
		s.U[1] = (s.U[1] + s.U[0]/s.U[1]) / 2
	}
	s.U[1] *= x[2]
	return s.U[1]
}

func (s *Store) WarmCopy(x []float64) float64 {
	u := slices.Clone(s.U)
	for i := range u {
		u[i] = math.Cos(u[i] * x[i])
	}
	s.U = u
	return u[0]
}

func (s *Store) FlaggedVector(x []float64) float64 {
	if !s.Valid {
		s.Work.ScaleVec(x[0], mat.NewVecDense(3, x))
		s.Valid = true
	}
	return mat.Sum(s.Work)
}

func (s *Store) FlaggedOutput(y, x []float64) {
	if !s.Valid {
		floats.MulTo(s.U, x, x)
		s.Valid = true
	}
	copy(y, s.U)
}

// These reach their scratch space by a second route.

func (s *Store) Peeked(x []float64) float64 {
	s.Sum = x[0] * x[1]
	return s.Peek() * x[2]
}

func (s *Store) Viewed(x []float64) float64 {
	copy(s.V, x)
	return s.View.At(0, 0) * x[2]
}

// These are ordinary.

func (s *Store) Boundaries(x []float64) float64 {
	s.Calls++
	s.U[1] = x[0]
	for change := 1.0; change > 1e-13; s.U, s.V = s.V, s.U {
		if s.U[1] > s.U[0] {
			s.V[1] = (s.U[0]*x[1] + s.U[2]*x[2] + s.U[1]) / 4
		} else {
			s.V[1] = s.U[1] + 1
		}
		change = math.Abs(s.V[1] - s.U[1])
	}
	return s.U[1]
}

func (s *Store) Recurrence(x []float64) float64 {
	for i := 1; i < len(s.U); i++ {
		s.U[i] = s.U[i-1] * x[i]
	}
	return s.U[2] * x[0]
}

func (s *Store) Setting(x []float64) float64 {
	if s.FitSum {
		s.Sum = x[2]
	}
	return s.Sum * x[0] * x[1]
}

func (s *Store) BestSoFar(x []float64) float64 {
	cost := x[0] * x[1] * x[2]
	if cost < s.Best {
		s.Best = cost
		copy(s.X, x)
	}
	return cost
}

func (s *Store) Allocated(x []float64) float64 {
	if s.Rows == nil {
		s.Rows = [][]float64{s.unrelated(), s.unrelated()}
	}
	s.Rows[0][0] = x[0] * x[1]
	return s.Rows[0][0]*x[2] + s.Rows[1][0]*x[0] + s.Peek()
}

func (*Store) unrelated() []float64 { return []float64{2} }

func (s *Store) OneOfTwoViews(x []float64) float64 {
	copy(s.V, x)
	return s.V[0] * s.V[1]
}
