package main

import (
	"fmt"
	"math/bits"
	"strings"
)

// neonBytes is the size of a NEON register.
const neonBytes = 16

// foldARM64 keeps the panel in R0, the next term in R1, the end of the terms
// in R2, the sum in V0 to V15, the part of a row just loaded in V16 to V19,
// and the coefficient in V20.
func foldARM64(f *file, width int) {
	rowBytes := width * floatSize
	shift := bits.TrailingZeros(uint(rowBytes))
	vectors := rowBytes / neonBytes
	group := min(vectors, 4) // registers that one load or store moves

	f.begin("NEON", width)
	f.op("MOVD panel_base+0(FP), R0")
	f.op("MOVD terms_base+24(FP), R1")
	f.op("MOVD terms_len+32(FP), R2")
	f.op("ADD R2<<%d, R1, R2", bits.TrailingZeros(termSize))

	f.label("row")
	for v := range vectors {
		f.op("VMOVI $0, V%d.B16", v)
	}

	f.label("term")
	f.op("LDPW %d(R1), (R3, R4)", srcOffset) // Src and Dst
	f.op("VLD1R (R1), [V20.D2]")
	f.op("ADD $%d, R1", termSize)
	f.op("ADD R3<<%d, R0, R3", shift)
	for v := 0; v < vectors; v += group {
		f.op("VLD1.P %d(R3), %s", group*neonBytes, registerList(16, group))
		for k := range group {
			f.op("VFMLA V20.D2, V%d.D2, V%d.D2", 16+k, v+k)
		}
	}
	f.op("TBNZ $31, R4, term")

	f.op("ADD R4<<%d, R0, R4", shift)
	for v := 0; v < vectors; v += group {
		f.op("VST1.P %s, %d(R4)", registerList(v, group), group*neonBytes)
	}
	f.op("CMP R2, R1")
	f.op("BLO row")
	f.op("RET")
}

// registerList names n consecutive registers, each of two float64s.
func registerList(first, n int) string {
	names := make([]string, n)
	for k := range names {
		names[k] = fmt.Sprintf("V%d.D2", first+k)
	}
	return "[" + strings.Join(names, ", ") + "]"
}
