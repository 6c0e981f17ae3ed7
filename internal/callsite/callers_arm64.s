//go:build gc && !purego

#include "textflag.h"

// See callers_amd64.s.

// func callers(pcs []uintptr) int
TEXT ·callers(SB), NOSPLIT|NOFRAME, $0-32
	MOVD pcs_base+0(FP), R0
	MOVD pcs_len+8(FP), R1
	MOVD 0(g), R2   // lowest address of the stack
	MOVD 8(g), R3
	SUB  $16, R3    // highest address at which both words fit
	MOVD R29, R4    // frame
	MOVD ZR, R5     // count
next:
	CMP  R1, R5
	BGE  done
	CMP  R2, R4
	BLO  done
	CMP  R3, R4
	BHI  done
	MOVD 8(R4), R6
	MOVD R6, (R0)(R5<<3)
	ADD  $1, R5
	MOVD 0(R4), R4
	B    next
done:
	MOVD R5, ret+24(FP)
	RET
