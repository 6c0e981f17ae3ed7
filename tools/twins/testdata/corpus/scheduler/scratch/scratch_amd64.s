#include "textflag.h"
#include "funcdata.h"

// The assembler saves and restores BP.
TEXT ·Call(SB), 0, $8-16
	NO_LOCAL_POINTERS
	MOVQ	f+8(FP), AX
	MOVQ	AX, 0(SP)
	MOVQ	number+0(FP), BP
	CALL	·call(SB)
	RET
