package main

import "math/bits"

// An extension is a family of amd64 vector instructions.
type extension struct {
	name  string
	reg   string // prefix of a register's name
	bytes int    // in a register
}

var (
	avx2   = extension{"AVX2", "Y", 32}
	avx512 = extension{"AVX512", "Z", 64}
)

// foldAMD64 keeps the panel in DI, the next term in SI, the end of the terms
// in CX, the coefficient in vector register 8 and the sum in 0 to 7.
func foldAMD64(f *file, x extension, width int) {
	rowBytes := width * floatSize
	shift := bits.TrailingZeros(uint(rowBytes))
	vectors := rowBytes / x.bytes

	f.begin(x.name, width)
	f.op("MOVQ panel_base+0(FP), DI")
	f.op("MOVQ terms_base+24(FP), SI")
	f.op("MOVQ terms_len+32(FP), CX")
	f.op("IMULQ $%d, CX", termSize)
	f.op("ADDQ SI, CX")
	f.op("PCALIGN $64")

	f.label("row")
	for v := range vectors {
		f.op("VXORPD X%d, X%[1]d, X%[1]d", v) // clears the whole register
	}

	f.label("term")
	f.op("MOVL %d(SI), AX", srcOffset)
	f.op("MOVL %d(SI), DX", dstOffset)
	f.op("VBROADCASTSD (SI), %s8", x.reg)
	f.op("SHLQ $%d, AX", shift)
	f.op("ADDQ DI, AX")
	f.op("ADDQ $%d, SI", termSize)
	for v := range vectors {
		f.op("VFMADD231PD %d(AX), %s8, %[2]s%d", v*x.bytes, x.reg, v)
	}
	f.op("TESTL DX, DX")
	f.op("JMI term")

	f.op("SHLQ $%d, DX", shift)
	f.op("ADDQ DI, DX")
	for v := range vectors {
		f.op("VMOVUPD %s%d, %d(DX)", x.reg, v, v*x.bytes)
	}
	f.op("CMPQ SI, CX")
	f.op("JCS row")
	f.op("VZEROUPPER")
	f.op("RET")
}
