//go:build !purego

#include "textflag.h"

DATA lanes<>+0(SB)/8, $0
DATA lanes<>+8(SB)/8, $1
DATA lanes<>+16(SB)/8, $2
DATA lanes<>+24(SB)/8, $3
GLOBL lanes<>(SB), RODATA, $32

// The lower halves of four words.
DATA lowers<>+0(SB)/8, $0x200000000
DATA lowers<>+8(SB)/8, $0x600000004
DATA lowers<>+16(SB)/8, $0
DATA lowers<>+24(SB)/8, $0
GLOBL lowers<>(SB), RODATA, $32

#define BROADCAST(value, x, y) \
	MOVQ         value, AX; \
	VMOVQ        AX, x;     \
	VPBROADCASTQ x, y

#define REDUCE(op, y, x, result) \
	VEXTRACTI128 $1, y, X0; \
	op           X0, x, x;  \
	VPSRLDQ      $8, x, X0; \
	op           X0, x, x;  \
	VMOVQ        x, result

// func operandsAVX2(dst []uint32, words []uint64, first, self, head uint64, s *OperandSummary)
TEXT ·operandsAVX2(SB), NOSPLIT, $0-80
	MOVQ dst_base+0(FP), DI
	MOVQ words_base+24(FP), SI
	MOVQ words_len+32(FP), CX
	MOVQ s+72(FP), DX
	BROADCAST($0x0fffffffffffffff, X8, Y8)
	VPBROADCASTQ first+48(FP), Y9
	VPBROADCASTQ head+64(FP), Y10
	VPBROADCASTQ self+56(FP), Y11
	VPADDQ       lanes<>(SB), Y11, Y11
	BROADCAST($4, X12, Y12)
	BROADCAST($2, X13, Y13)
	VMOVDQU lowers<>(SB), Y14
	VPXOR   Y5, Y5, Y5 // rows
	VPXOR   Y6, Y6, Y6 // distances
	VPXOR   Y7, Y7, Y7 // keys

loop:
	VMOVDQU  (SI), Y0
	VPSRLQ   $63, Y0, Y1 // the edge ends its row
	VPADDQ   Y1, Y5, Y5
	VPAND    Y8, Y0, Y0
	VPSUBQ   Y9, Y0, Y0  // the key
	VPOR     Y0, Y7, Y7
	VPCMPGTQ Y0, Y10, Y2 // it is in the head
	VPSUBQ   Y0, Y11, Y3
	VPANDN   Y3, Y2, Y3  // the distance
	VPOR     Y3, Y6, Y6
	VPSLLQ   $2, Y0, Y0
	VPOR     Y13, Y0, Y0
	VPAND    Y2, Y0, Y0
	VPSLLQ   $2, Y3, Y3
	VPOR     Y1, Y3, Y3
	VPOR     Y3, Y0, Y0
	VPERMD   Y0, Y14, Y0
	VMOVDQU  X0, (DI)
	VPADDQ   Y12, Y11, Y11
	ADDQ     $32, SI
	ADDQ     $16, DI
	SUBQ     $4, CX
	JGT      loop

	REDUCE(VPADDQ, Y5, X5, 0(DX))
	REDUCE(VPOR, Y6, X6, 8(DX))
	REDUCE(VPOR, Y7, X7, 16(DX))
	VZEROUPPER
	RET

// func carryAVX(cells []float64, operands []uint32, partials, far []float64, end, head, mask uint64)
TEXT ·carryAVX(SB), NOSPLIT, $0-120
	MOVQ   cells_base+0(FP), BX
	MOVQ   operands_base+24(FP), SI
	MOVQ   operands_len+32(FP), CX
	MOVQ   partials_base+48(FP), DI
	MOVQ   far_base+72(FP), R12
	MOVQ   end+96(FP), R10         // the edge's key
	MOVQ   head+104(FP), R8
	MOVQ   mask+112(FP), R9
	LEAQ   (BX)(R8*8), R8          // the ring
	MOVQ   BX, R11                 // the adjoint of the row
	VXORPD X2, X2, X2

loop:
	DECQ     R10
	MOVL     -4(SI)(CX*4), AX
	MOVQ     R10, DX
	ANDQ     R9, DX
	LEAQ     (R8)(DX*8), DX
	TESTB    $1, AX
	CMOVQNE  DX, R11
	VMOVSD   (R11), X0
	VMULSD   -8(DI)(CX*8), X0, X1
	VUCOMISD X1, X1
	JPS      nan

add:
	CMPL    AX, $2
	JCS     distant
	MOVL    AX, R13
	SHRL    $2, R13
	MOVQ    R10, DX
	SUBQ    R13, DX
	ANDQ    R9, DX
	LEAQ    (R8)(DX*8), DX
	LEAQ    (BX)(R13*8), R13
	TESTB   $2, AX
	CMOVQNE R13, DX
	VADDSD  (DX), X1, X1
	VMOVSD  X1, (DX)
	DECQ    CX
	JNE     loop
	RET

distant:
	VMOVSD X1, (R12)
	ADDQ   $8, R12
	DECQ   CX
	JNE    loop
	RET

nan:
	// A zero factor wins.
	VCMPSD  $0, X2, X0, X0
	VCMPSD  $0, -8(DI)(CX*8), X2, X3
	VORPD   X3, X0, X0
	VANDNPD X1, X0, X1
	JMP     add

// The dictionary lies in the frame. R8 counts literals.
#define ENCODE(MOV, CMP, size) \
	VPXOR   Y0, Y0, Y0;               \
	XORL    CX, CX;                   \
zero:                                 \
	VMOVDQU Y0, (SP)(CX*1);           \
	ADDL    $32, CX;                  \
	CMPL    CX, $(128*size);          \
	JCS     zero;                     \
	VZEROUPPER;                       \
	MOVQ    $0x9e3779b97f4a7c15, R10; \
	XORL    R8, R8;                   \
	XORL    CX, CX;                   \
loop:                                 \
	MOV     (SI)(CX*size), AX;        \
	MOVQ    AX, DX;                   \
	IMULQ   R10, DX;                  \
	SHRQ    $57, DX;                  \
	XORL    R11, R11;                 \
	CMP     AX, (SP)(DX*size);        \
	SETNE   R11;                      \
	MOV     AX, (SP)(DX*size);        \
	MOV     AX, (DI)(R8*size);        \
	ADDQ    R11, R8;                  \
	LEAL    (R11)(DX*2), DX;          \
	MOVB    DX, (BX)(CX*1);           \
	INCQ    CX;                       \
	CMPQ    CX, R9;                   \
	JCS     loop

// func encode32AVX2(codes []uint8, literals, values []uint32) int
TEXT ·encode32AVX2(SB), 0, $512-80
	MOVQ codes_base+0(FP), BX
	MOVQ literals_base+24(FP), DI
	MOVQ values_base+48(FP), SI
	MOVQ values_len+56(FP), R9
	ENCODE(MOVL, CMPL, 4)
	MOVQ R8, ret+72(FP)
	RET

// func encode64AVX2(codes []uint8, literals, values []uint64) int
TEXT ·encode64AVX2(SB), 0, $1024-80
	MOVQ codes_base+0(FP), BX
	MOVQ literals_base+24(FP), DI
	MOVQ values_base+48(FP), SI
	MOVQ values_len+56(FP), R9
	ENCODE(MOVQ, CMPQ, 8)
	MOVQ R8, ret+72(FP)
	RET
