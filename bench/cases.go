package main

import "slices"

func allCases() []benchCase {
	return slices.Concat(kernelCases())
}
