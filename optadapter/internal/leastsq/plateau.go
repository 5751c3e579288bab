package leastsq

import (
	"cmp"
	"math"
	"slices"

	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// leavePlateau is the last resort when no step gains. It moves one parameter alone, or
// else says why the fit ends.
//
// On a plateau, such as that of exp(-k·t) for a large k, a column is all but zero.
// The trust region then lets its parameter leap by far too much, however small the
// radius, and no move that the linear problem describes well changes the cost. But
// the column still points the way off.
func (s *search) leavePlateau(last bool) (stop.Reason, error) {
	const mostParameters = 8
	verdict, unsettled := s.diagnose(), s.unsettled()
	slices.SortStableFunc(unsettled, func(i, j int) int { return cmp.Compare(math.Abs(s.descent[j]), math.Abs(s.descent[i])) })
	for _, j := range unsettled[:min(len(unsettled), mostParameters)] {
		found, err := s.searchCoordinate(j)
		switch {
		case err != nil:
			return s.fail(err)
		case !found:
			continue
		case last:
			return stop.Limit, nil
		}
		flaw, err := s.advance()
		if err != nil {
			return s.fail(err)
		}
		if flaw == "" {
			s.rescale()
			return stop.None, nil
		}
	}
	return verdict, nil
}

// searchCoordinate moves parameter j downhill, into s.trial, and reports whether that gains
// a fair share of what its column promises. It bisects, on a logarithmic scale,
// between a move too short to gain and one so long that the cost rises.
func (s *search) searchCoordinate(j int) (found bool, err error) {
	cosine, x := s.descent[j], slices.Clone(s.at.x)
	promise := cosine * cosine
	short := max(vec.Eps*s.size(j), 1e-300)
	long := min(math.Abs(cosine), math.Abs(s.room(j, cosine))) * s.unit(j)
	best := max(promise/100, s.noise)
	s.trial.norm = math.Inf(1)
	for long > short*(1+1e-6) && !(found && best > good*promise) {
		if err := s.ctx.Err(); err != nil {
			return false, err
		}
		move := math.Sqrt(short) * math.Sqrt(long)
		x[j] = s.box.Clamp(j, s.at.x[j]+math.Copysign(move, cosine))
		if err := s.evaluate(s.other, x); err != nil {
			return false, err
		}
		gained := s.gained(s.other)
		if gained >= -s.noise {
			short = move
		} else {
			long = move
		}
		if gained > best {
			s.trial, s.other, best, found = s.other, s.trial, gained, true
		}
	}
	return found, nil
}

// reverseLeaps takes back the parameters that have leapt so far onto a plateau that their
// columns are gone, to where they last had one. It reports whether there are any,
// and the cost is no higher there. With the others settled, they may now find the
// way off.
func (s *search) reverseLeaps() (did bool, err error) {
	const mostReversals = 3
	if s.reversals == mostReversals || s.at.norm == 0 || slices.Equal(s.lastSensitive, s.at.x) {
		return false, nil
	}
	s.reversals++
	err = s.evaluate(s.trial, s.lastSensitive)
	if err != nil || s.gained(s.trial) < -s.noise {
		return false, err
	}
	for j, x := range s.lastSensitive {
		if x != s.at.x[j] {
			s.peakX[j] = math.Abs(x) // The leap says nothing of its size.
		}
	}
	flaw, err := s.advance()
	if flaw != "" || err != nil {
		return false, err
	}
	s.rescale()
	return true, nil
}
