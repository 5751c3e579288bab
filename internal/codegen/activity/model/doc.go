// Package model holds plain Go that the generator translates in place of a
// library's function. A function needs a model if its code cannot be translated,
// as assembly cannot, or if that code gives a wrong derivative.
//
// The usual cause of a wrong one is a shortcut. At Alpha == 1, the LogProb of a
// Gamma distribution leaves out (Alpha-1)·log x, which is zero there but has a
// slope. So its model calls the original, and adds that term:
//
//	//tapefold:model distuv.Gamma.LogProb
//	func GammaLogProb(g distuv.Gamma, x float64) float64 {
//		logProb := g.LogProb(x)
//		if g.Alpha == 1 { ... }
//
// A model has the original's signature, with the receiver first, and returns the
// original's bits. Within it, the original's name means the original. If the
// directive ends with the name of a parameter, the model is used only where that
// parameter is active.
//
// Nothing imports this package: the generator embeds its source, and reads each
// file whose imports the user's program has too. So a file imports one of gonum's
// packages, and otherwise only what that package does.
package model
