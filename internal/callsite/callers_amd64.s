//go:build gc && !purego

#include "textflag.h"

// A frame pointer addresses two words: the caller's frame pointer and the
// return address. A goroutine's descriptor begins with its stack's bounds,
// a layout that the runtime shares with cgo.

// func callers(pcs []uintptr) int
TEXT ·callers(SB), NOSPLIT|NOFRAME, $0-32
	MOVQ pcs_base+0(FP), DI
	MOVQ pcs_len+8(FP), CX
	MOVQ (TLS), AX
	MOVQ 0(AX), R8  // lowest address of the stack
	MOVQ 8(AX), R9
	SUBQ $16, R9    // highest address at which both words fit
	MOVQ BP, SI     // frame
	XORQ DX, DX     // count
next:
	CMPQ DX, CX
	JGE  done
	CMPQ SI, R8
	JCS  done
	CMPQ SI, R9
	JHI  done
	MOVQ 8(SI), AX
	MOVQ AX, (DI)(DX*8)
	INCQ DX
	MOVQ 0(SI), SI
	JMP  next
done:
	MOVQ DX, ret+24(FP)
	RET
