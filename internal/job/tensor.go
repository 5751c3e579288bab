package job

// MaxDegree is gradient.MaxDegree.
const MaxDegree = 8

// An Entry mirrors gradient.TensorEntry.
type Entry struct {
	Inputs   []int
	Constant bool
	Value    float64
}
