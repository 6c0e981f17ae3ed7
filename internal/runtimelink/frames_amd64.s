//go:build gc && !purego && !lockspan_portable

#include "go_asm.h"
#include "textflag.h"

// A frame pointer addresses two words: the caller's frame pointer and the
// return address. A goroutine's descriptor begins with its stack's bounds,
// a layout that the runtime shares with cgo.

// func Callers(pcs []uintptr) int
TEXT ·Callers(SB), NOSPLIT|NOFRAME, $0-32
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

// func Returns() uint64
TEXT ·Returns(SB), NOSPLIT|NOFRAME, $0-8
	XORL CX, CX     // result
	MOVQ ·CodeBase(SB), DI

	// This function has no frame, so BP is still the calling function's.
	MOVQ 8(BP), AX
	SUBQ DI, AX
	CMPQ AX, $(1<<const_ReturnBits)
	JCC  done
	MOVQ AX, CX

	// The same for the next frame, if there is one.
	MOVQ 0(BP), AX
	TESTQ AX, AX
	JZ   done
	MOVQ 8(AX), AX
	SUBQ DI, AX
	CMPQ AX, $(1<<const_ReturnBits)
	JCC  done
	SHLQ $const_ReturnBits, AX
	ORQ  AX, CX
done:
	MOVQ CX, ret+0(FP)
	RET
