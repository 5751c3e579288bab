package tapemat

import (
	"gonum.org/v1/gonum/blas"

	"github.com/tapefold/tapefold/tape"
)

// These stand for the structs of packages blas64 and lapack64, which have the same names without Raw.
type (
	RawGeneral struct {
		Rows, Cols int
		Data       []tape.Var
		Stride     int
	}
	RawVector struct {
		N    int
		Data []tape.Var
		Inc  int
	}
	RawSymmetric struct {
		Uplo   blas.Uplo
		N      int
		Data   []tape.Var
		Stride int
	}
	RawTriangular struct {
		Uplo   blas.Uplo
		Diag   blas.Diag
		N      int
		Data   []tape.Var
		Stride int
	}
	RawBand struct {
		Rows, Cols int
		KL, KU     int
		Data       []tape.Var
		Stride     int
	}
	RawSymmetricBand struct {
		Uplo   blas.Uplo
		N, K   int
		Data   []tape.Var
		Stride int
	}
	RawTridiagonal struct {
		N         int
		DL, D, DU []tape.Var
	}
)
