package main

import (
	"fmt"
	"math/bits"
)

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

// The first vector register of each quantity. A sum of more than four vectors
// takes the registers of older.
const (
	sum   = 0
	older = 4
	newer = 8
	coef  = 12
)

// An amd64Fold writes one fold. The panel is in DI, the next term in SI, the
// end of the terms in CX, and the Dst of the latest term in DX.
type amd64Fold struct {
	*file
	extension
	rowBytes int
}

func foldAMD64(out *file, x extension, width int) {
	f := amd64Fold{out, x, width * floatSize}
	f.begin(x.name, width)
	f.op("MOVQ panel_base+0(FP), DI")
	f.op("MOVQ terms_base+24(FP), SI")
	f.op("MOVQ terms_len+32(FP), CX")
	f.op("IMULQ $%d, CX", termSize)
	f.op("ADDQ SI, CX")
	// The narrowest rows cost less to load than to look for.
	if width > 4 && f.vectors() <= newer-older {
		f.slidingLoop()
	} else {
		f.plainLoop()
	}
}

// plainLoop loads the source of every term.
func (f amd64Fold) plainLoop() {
	f.beginRow()
	f.terms()
	f.move(f.registers(sum), f.row("DX"))
	f.endRow()
}

// slidingLoop saves loads, which bound the plain loop. The second and third
// sources of a row stay in the registers older and newer, with their numbers in
// R8 and R9. In a banded matrix, the next row begins with those two.
func (f amd64Fold) slidingLoop() {
	f.op("MOVL $-1, R8")
	f.beginRow()
	for k := range 2 {
		f.op("CMPL %s, $0", field(k, dstOffset))
		f.op("JGE term")
	}
	for k, held := range []string{"R8", "R9"} {
		f.op("CMPL %s, %s", field(k, srcOffset), held)
		f.op("JNE refill")
	}

	f.label("slide")
	f.accumulate(0, f.registers(older))
	f.accumulate(1, f.registers(newer))
	f.move(f.registers(newer), f.registers(older))
	f.op("MOVL R9, R8")
	f.op("MOVL %s, R9", field(2, srcOffset))
	f.move(f.row("R9"), f.registers(newer))
	f.accumulate(2, f.registers(newer))
	f.advance(3)

	f.label("store")
	f.move(f.registers(sum), f.row("DX"))
	for _, held := range []string{"R8", "R9"} {
		f.op("CMPL DX, %s", held)
		f.op("JEQ forget")
	}

	f.label("next")
	f.endRow()

	f.op("PCALIGN $64")
	f.terms()
	f.op("JMP store")

	f.label("refill")
	f.move(f.row(field(0, srcOffset)), f.registers(older))
	f.op("MOVL %s, R9", field(1, srcOffset))
	f.move(f.row("R9"), f.registers(newer))
	f.op("JMP slide")

	f.label("forget")
	f.op("MOVL $-1, R8")
	f.op("JMP next")
}

func (f amd64Fold) beginRow() {
	f.op("PCALIGN $64")
	f.label("row")
	for v := range f.vectors() {
		f.op("VXORPD X%d, X%[1]d, X%[1]d", sum+v) // clears the whole register
	}
}

// terms adds the remaining terms of a row to the sum.
func (f amd64Fold) terms() {
	f.label("term")
	f.accumulate(0, f.row(field(0, srcOffset)))
	f.advance(1)
}

func (f amd64Fold) endRow() {
	f.op("CMPQ SI, CX")
	f.op("JCS row")
	f.op("VZEROUPPER")
	f.op("RET")
}

// field returns the operand for a field of term k from SI.
func field(k, offset int) string { return fmt.Sprintf("%d(SI)", k*termSize+offset) }

// vectors returns the number of registers that a row fills.
func (f amd64Fold) vectors() int { return f.rowBytes / f.bytes }

// registers returns the operands of the quantity that starts at register first.
func (f amd64Fold) registers(first int) (operands []string) {
	for v := range f.vectors() {
		operands = append(operands, fmt.Sprint(f.reg, first+v))
	}
	return operands
}

// row points AX at the row whose number is in the given operand, and returns
// the operands of its vectors.
func (f amd64Fold) row(number string) (operands []string) {
	f.op("MOVL %s, AX", number)
	f.op("SHLQ $%d, AX", bits.TrailingZeros(uint(f.rowBytes)))
	f.op("ADDQ DI, AX")
	for v := range f.vectors() {
		operands = append(operands, fmt.Sprintf("%d(AX)", v*f.bytes))
	}
	return operands
}

func (f amd64Fold) move(from, to []string) {
	for v := range from {
		f.op("VMOVUPD %s, %s", from[v], to[v])
	}
}

// accumulate adds to the sum the source times the coefficient of term k from SI.
func (f amd64Fold) accumulate(k int, source []string) {
	f.op("VBROADCASTSD %s, %s%d", field(k, 0), f.reg, coef)
	for v, s := range f.registers(sum) {
		f.op("VFMADD231PD %s, %s%d, %s", source[v], f.reg, coef, s)
	}
}

// advance passes n terms, and goes on to the next unless the last ends its row.
func (f amd64Fold) advance(n int) {
	f.op("MOVL %s, DX", field(n-1, dstOffset))
	f.op("ADDQ $%d, SI", n*termSize)
	f.op("TESTL DX, DX")
	f.op("JMI term")
}
