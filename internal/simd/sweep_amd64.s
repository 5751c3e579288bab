//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Both sweeps keep val in DI, the next link in SI, its partial in BX, the
// number of links left in CX, and in X4 a mask that a NaN sum sets. They round
// each product, as the plain Go does.

// LINK does val[dst] += val[src] * partial for the link k places from SI, and
// leaves the new value in sum. src and dst are field offsets.
#define LINK(k, src, dst, sum) \
	MOVL   (8*k+src)(SI), AX;        \
	MOVL   (8*k+dst)(SI), DX;        \
	VMOVSD (DI)(AX*8), sum;          \
	VMULSD (8*k)(BX), sum, sum;      \
	VADDSD (DI)(DX*8), sum, sum;     \
	VMOVSD sum, (DI)(DX*8)

// CHECK sets the mask if a or b is NaN.
#define CHECK(a, b) \
	VCMPSD $3, a, b, b; \
	VORPD  b, X4, X4

// func backwardAVX(val []float64, links []Link, partials []float64) (suspect bool)
TEXT ·backwardAVX(SB), NOSPLIT, $0-73
	MOVQ   val_base+0(FP), DI
	MOVQ   links_base+24(FP), SI
	MOVQ   links_len+32(FP), CX
	MOVQ   partials_base+48(FP), BX
	LEAQ   (SI)(CX*8), SI
	LEAQ   (BX)(CX*8), BX
	VXORPD X4, X4, X4
	SUBQ   $4, CX
	JLT    tail
	PCALIGN $32

four:
	SUBQ $32, SI
	SUBQ $32, BX
	LINK(3, Link_From, Link_To, X0)
	LINK(2, Link_From, Link_To, X1)
	LINK(1, Link_From, Link_To, X2)
	LINK(0, Link_From, Link_To, X3)
	CHECK(X0, X1)
	CHECK(X2, X3)
	SUBQ $4, CX
	JGE  four

tail:
	ADDQ $4, CX
	JEQ  done

one:
	SUBQ $8, SI
	SUBQ $8, BX
	LINK(0, Link_From, Link_To, X0)
	CHECK(X0, X0)
	DECQ CX
	JNE  one

done:
	VMOVQ X4, AX
	TESTQ AX, AX
	SETNE suspect+72(FP)
	RET

// func forwardAVX(val []float64, links []Link, partials []float64) (suspect bool)
TEXT ·forwardAVX(SB), NOSPLIT, $0-73
	MOVQ   val_base+0(FP), DI
	MOVQ   links_base+24(FP), SI
	MOVQ   links_len+32(FP), CX
	MOVQ   partials_base+48(FP), BX
	VXORPD X4, X4, X4
	SUBQ   $4, CX
	JLT    tail
	PCALIGN $32

four:
	LINK(0, Link_To, Link_From, X0)
	LINK(1, Link_To, Link_From, X1)
	LINK(2, Link_To, Link_From, X2)
	LINK(3, Link_To, Link_From, X3)
	CHECK(X0, X1)
	CHECK(X2, X3)
	ADDQ $32, SI
	ADDQ $32, BX
	SUBQ $4, CX
	JGE  four

tail:
	ADDQ $4, CX
	JEQ  done

one:
	LINK(0, Link_To, Link_From, X0)
	CHECK(X0, X0)
	ADDQ $8, SI
	ADDQ $8, BX
	DECQ CX
	JNE  one

done:
	VMOVQ X4, AX
	TESTQ AX, AX
	SETNE suspect+72(FP)
	RET
