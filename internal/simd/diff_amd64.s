//go:build !purego

#include "textflag.h"

// Both kernels take a word of the mask, 64 values, at a time. They keep the
// mask in R8, the words left in CX, values in SI, ref in BX, the next packed
// value in DI, the word in DX, and a table of permutations in R9.

// EACH applies a macro to the 16 vectors of a word.
#define EACH(M) \
	M(0); M(1); M(2); M(3); M(4); M(5); M(6); M(7); \
	M(8); M(9); M(10); M(11); M(12); M(13); M(14); M(15)

// EQUAL sets the bits of DX where vector k of values equals that of ref.
#define EQUAL(k) \
	VMOVDQU   (32*k)(SI), Y0;     \
	VPCMPEQQ  (32*k)(BX), Y0, Y0; \
	VMOVMSKPD Y0, AX;             \
	SHLQ      $(4*k), AX;         \
	ORQ       AX, DX

// ORDER loads into Y1 the permutation for the four bits of DX that cover vector
// k, and counts those bits into AX.
#define ORDER(k) \
	RORXQ   $((4*k+59)&63), DX, AX; \
	ANDL    $(15*32), AX;           \
	VMOVDQU (R9)(AX*1), Y1;         \
	POPCNTL AX, AX

// PACK stores a whole vector, of which only the values that differ count.
#define PACK(k) \
	ORDER(k);                   \
	VPERMD  (32*k)(SI), Y1, Y0; \
	VMOVDQU Y0, (DI);           \
	LEAQ    (DI)(AX*8), DI

#define UNPACK(k) \
	ORDER(k);                  \
	VPERMD    (DI), Y1, Y0;    \
	VMOVDQU   (32*k)(BX), Y2;  \
	VBLENDVPD Y1, Y0, Y2, Y0;  \
	VMOVDQU   Y0, (32*k)(SI);  \
	LEAQ      (DI)(AX*8), DI

#define PACK_ALL(k) VMOVDQU (32*k)(SI), Y0; VMOVDQU Y0, (32*k)(DI)
#define UNPACK_ALL(k) VMOVDQU (32*k)(DI), Y0; VMOVDQU Y0, (32*k)(SI)
#define UNPACK_NONE(k) VMOVDQU (32*k)(BX), Y0; VMOVDQU Y0, (32*k)(SI)

// func diffAVX2(mask []uint64, packed, values, ref []float64) int
TEXT ·diffAVX2(SB), NOSPLIT, $0-104
	MOVQ  mask_base+0(FP), R8
	MOVQ  mask_len+8(FP), CX
	MOVQ  packed_base+24(FP), DI
	MOVQ  values_base+48(FP), SI
	MOVQ  ref_base+72(FP), BX
	LEAQ  ·packOrder(SB), R9
	TESTQ CX, CX
	JEQ   done

word:
	XORL DX, DX
	EACH(EQUAL)
	XORQ $-1, DX
	MOVQ DX, (R8)
	JEQ  next
	CMPQ DX, $-1
	JEQ  all
	EACH(PACK)
	JMP  next

all:
	EACH(PACK_ALL)
	ADDQ $512, DI

next:
	ADDQ $8, R8
	ADDQ $512, SI
	ADDQ $512, BX
	DECQ CX
	JNE  word

done:
	SUBQ packed_base+24(FP), DI
	SHRQ $3, DI
	MOVQ DI, ret+96(FP)
	VZEROUPPER
	RET

// func patchAVX2(values []float64, mask []uint64, packed, ref []float64) (words, n int)
TEXT ·patchAVX2(SB), NOSPLIT, $0-112
	MOVQ  values_base+0(FP), SI
	MOVQ  mask_base+24(FP), R8
	MOVQ  mask_len+32(FP), CX
	MOVQ  packed_base+48(FP), DI
	MOVQ  packed_len+56(FP), R10
	MOVQ  ref_base+72(FP), BX
	LEAQ  ·unpackOrder(SB), R9
	SUBQ  $4, R10 // packed values to spare, less one vector
	TESTQ CX, CX
	JEQ   done

word:
	MOVQ    (R8), DX
	POPCNTQ DX, AX
	SUBQ    AX, R10
	JLT     done
	TESTQ   DX, DX
	JEQ     none
	CMPQ    DX, $-1
	JEQ     all
	EACH(UNPACK)
	JMP     next

none:
	EACH(UNPACK_NONE)
	JMP next

all:
	EACH(UNPACK_ALL)
	ADDQ $512, DI

next:
	ADDQ $8, R8
	ADDQ $512, SI
	ADDQ $512, BX
	DECQ CX
	JNE  word

done:
	MOVQ mask_len+32(FP), AX
	SUBQ CX, AX
	MOVQ AX, words+96(FP)
	SUBQ packed_base+48(FP), DI
	SHRQ $3, DI
	MOVQ DI, n+104(FP)
	VZEROUPPER
	RET
