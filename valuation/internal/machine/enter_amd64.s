#include "textflag.h"

// The registers are those of x86.go.
TEXT ·enter(SB), NOSPLIT, $8-73
	MOVQ tape+8(FP), SI
	MOVQ words+16(FP), DI
	LEAQ (SI)(DI*4), DI
	MOVQ steps+24(FP), BX
	MOVQ table+32(FP), R9
	MOVQ series+40(FP), R10
	MOVQ variables+48(FP), R8
	MOVQ constants+56(FP), R11
	MOVQ spills+64(FP), DX
	MOVQ code+0(FP), AX
	CALL AX
	VZEROUPPER
	CMPQ SI, DI
	SETEQ tapeFits+72(FP)
	RET
