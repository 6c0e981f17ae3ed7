//go:build gc && !purego && !lockspan_portable

#include "go_asm.h"
#include "textflag.h"

// See frames_amd64.s.

// func Callers(pcs []uintptr) int
TEXT ·Callers(SB), NOSPLIT|NOFRAME, $0-32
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

// func Returns() uint64
TEXT ·Returns(SB), NOSPLIT|NOFRAME, $0-8
	MOVD ZR, R1     // result
	MOVD ·CodeBase(SB), R2

	// This function has no frame, so R29 is still the calling function's.
	MOVD 8(R29), R0
	SUB  R2, R0
	LSR  $const_ReturnBits, R0, R3
	CBNZ R3, done
	MOVD R0, R1

	// The same for the next frame, if there is one.
	MOVD 0(R29), R0
	CBZ  R0, done
	MOVD 8(R0), R0
	SUB  R2, R0
	LSR  $const_ReturnBits, R0, R3
	CBNZ R3, done
	LSL  $const_ReturnBits, R0
	ORR  R0, R1
done:
	MOVD R1, ret+0(FP)
	RET
