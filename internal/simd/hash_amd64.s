//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// ABSORB is absorb for lane k of the stripe at SI, whose state is in h. BX
// holds base, and DI holds wordKey - base.
#define ABSORB(k, h) \
	MOVQ  (16*k)(SI), DX;   \
	MOVQ  (16*k+8)(SI), AX; \
	ADDQ  DI, DX;           \
	SUBQ  BX, AX;           \
	XORQ  AX, h;            \
	MULXQ h, h, AX;         \
	XORQ  AX, h

// func hashStripesBMI2(lanes *[6]uint64, words []uint64, base uint64)
TEXT ·hashStripesBMI2(SB), NOSPLIT, $0-40
	MOVQ lanes+0(FP), AX
	MOVQ 0(AX), R8
	MOVQ 8(AX), R9
	MOVQ 16(AX), R10
	MOVQ 24(AX), R11
	MOVQ 32(AX), R12
	MOVQ 40(AX), R13
	MOVQ words_base+8(FP), SI
	MOVQ words_len+16(FP), CX
	LEAQ (SI)(CX*8), CX
	MOVQ base+32(FP), BX
	MOVQ $const_wordKey, DI
	SUBQ BX, DI
	PCALIGN $32

stripe:
	ABSORB(0, R8)
	ABSORB(1, R9)
	ABSORB(2, R10)
	ABSORB(3, R11)
	ABSORB(4, R12)
	ABSORB(5, R13)
	ADDQ $(8*const_stripe), SI
	CMPQ SI, CX
	JCS  stripe

	MOVQ lanes+0(FP), AX
	MOVQ R8, 0(AX)
	MOVQ R9, 8(AX)
	MOVQ R10, 16(AX)
	MOVQ R11, 24(AX)
	MOVQ R12, 32(AX)
	MOVQ R13, 40(AX)
	RET
