package models

import "math"

// Mixture is the negative log likelihood of points under k Gaussians with diagonal
// covariances. x has the logarithms of their weights, then their means, then the
// logarithms of their deviations.
func Mixture(x []float64, points [][]float64, k int) float64 {
	d := len(points[0])
	weights, means, spreads := x[:k], x[k:k+k*d], x[k+k*d:]
	precisions, offsets := make([]float64, k*d), make([]float64, k)
	for c := range k {
		offsets[c] = weights[c] - logSumExp(weights)
		for j := range d {
			precisions[c*d+j] = math.Exp(-spreads[c*d+j])
			offsets[c] -= spreads[c*d+j]
		}
	}
	loss, terms := 0.0, make([]float64, k)
	for _, point := range points {
		for c := range k {
			distance := 0.0
			for j, v := range point {
				z := (v - means[c*d+j]) * precisions[c*d+j]
				distance += z * z
			}
			terms[c] = offsets[c] - 0.5*distance
		}
		loss -= logSumExp(terms)
	}
	return loss
}

func logSumExp(v []float64) float64 {
	largest := math.Inf(-1)
	for _, a := range v {
		if a > largest {
			largest = a
		}
	}
	sum := 0.0
	for _, a := range v {
		sum += math.Exp(a - largest)
	}
	return largest + math.Log(sum)
}

// A layer is an affine map, whose weights lie row by row.
type layer struct{ weights, biases []float64 }

func (l layer) apply(in []float64) []float64 {
	out := make([]float64, len(l.biases))
	for i := range out {
		sum := l.biases[i]
		for j, v := range in {
			sum += l.weights[i*len(in)+j] * v
		}
		out[i] = sum
	}
	return out
}

// Recurrent is the error with which a recurrent network of n cells predicts each
// reading from those before.
func Recurrent(x, readings []float64, n int) float64 {
	hidden := layer{x[:n*n], x[n*n : n*n+n]}
	gains, output := x[n*n+n:n*n+2*n], layer{x[n*n+2*n : n*n+3*n], x[n*n+3*n:]}
	state, loss := make([]float64, n), 0.0
	for t, reading := range readings[:len(readings)-1] {
		state = hidden.apply(state)
		for i := range state {
			state[i] = math.Tanh(state[i] + gains[i]*reading)
		}
		miss := output.apply(state)[0] - readings[t+1]
		loss += miss * miss
	}
	return loss
}

type vec struct{ x, y, z float64 }

func vecAt(x []float64) vec { return vec{x[0], x[1], x[2]} }

func (a vec) add(b vec) vec       { return vec{a.x + b.x, a.y + b.y, a.z + b.z} }
func (a vec) scale(c float64) vec { return vec{c * a.x, c * a.y, c * a.z} }
func (a vec) dot(b vec) float64   { return a.x*b.x + a.y*b.y + a.z*b.z }
func (a vec) cross(b vec) vec {
	return vec{a.y*b.z - a.z*b.y, a.z*b.x - a.x*b.z, a.x*b.y - a.y*b.x}
}

// rotate turns p about an axis, by the angle that is its length.
func rotate(p, axis vec) vec {
	angle := math.Sqrt(axis.dot(axis))
	if angle < 1e-8 {
		return p.add(axis.cross(p))
	}
	axis = axis.scale(1 / angle)
	sin, cos := math.Sincos(angle)
	return p.scale(cos).add(axis.cross(p).scale(sin)).add(axis.scale(axis.dot(p) * (1 - cos)))
}

// A Sighting is where a camera saw a point.
type Sighting struct {
	Camera, Point int
	U, V          float64
}

// Bundle is the reprojection error of a bundle adjustment. x has the rotation, the
// position and the focal length of each camera, and then the points.
func Bundle(x []float64, cameras int, sightings []Sighting) float64 {
	cost := 0.0
	for _, s := range sightings {
		camera := x[7*s.Camera:]
		p := rotate(vecAt(x[7*cameras+3*s.Point:]), vecAt(camera)).add(vecAt(camera[3:]))
		du, dv := camera[6]*p.x/p.z-s.U, camera[6]*p.y/p.z-s.V
		cost += du*du + dv*dv
	}
	return cost
}

// A Clade is a node of a family tree. A leaf has a base at each site of a gene.
type Clade struct {
	Branch      int // the index of its length
	Left, Right *Clade
	Bases       []byte
}

// likelihood returns that of the leaves below c, for each base at the top of its branch.
func (c *Clade) likelihood(stays []float64, site int) (p [4]float64) {
	if c.Left == nil {
		p[c.Bases[site]] = 1
	} else {
		left, right := c.Left.likelihood(stays, site), c.Right.likelihood(stays, site)
		for b := range p {
			p[b] = left[b] * right[b]
		}
	}
	stay := stays[c.Branch]
	mixed := (1 - stay) * (p[0] + p[1] + p[2] + p[3]) / 4
	for b := range p {
		p[b] = stay*p[b] + mixed
	}
	return p
}

// Lineage is the negative log likelihood of a family tree whose branches have the
// lengths x, by Felsenstein's recursion under the model of Jukes and Cantor.
func Lineage(x []float64, root *Clade, sites int) float64 {
	stays := make([]float64, len(x))
	for i, length := range x {
		stays[i] = math.Exp(-4 * length / 3)
	}
	loss := 0.0
	for site := range sites {
		p := root.likelihood(stays, site)
		loss -= math.Log((p[0] + p[1] + p[2] + p[3]) / 4)
	}
	return loss
}
