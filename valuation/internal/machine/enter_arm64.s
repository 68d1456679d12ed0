#include "textflag.h"

// The registers are those of neon.go.
TEXT ·enter(SB), NOSPLIT, $8-73
	MOVD tape+8(FP), R0
	MOVD words+16(FP), R7
	ADD  R7<<2, R0, R7
	MOVD steps+24(FP), R5
	MOVD table+32(FP), R2
	MOVD series+40(FP), R8
	MOVD variables+48(FP), R1
	MOVD constants+56(FP), R3
	MOVD spills+64(FP), R4
	MOVD code+0(FP), R9
	CALL (R9)
	CMP  R0, R7
	CSET EQ, R0
	MOVB R0, tapeFits+72(FP)
	RET
