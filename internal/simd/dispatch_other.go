//go:build purego || !(amd64 || arm64)

package simd

func supported() []instructionSet { return []instructionSet{plainGo} }

func fold(panel []float64, width int, terms []Term) { foldGo(panel, width, terms) }
