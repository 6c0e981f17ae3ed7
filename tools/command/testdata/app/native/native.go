package native

// static void fill(void *p) { *(char *)p = 7; }
import "C"

import (
	"sync"
	"unsafe"
)

type Buffer struct {
	Mu   sync.Mutex
	data [8]byte
}

func (b *Buffer) Fill() byte { return Fill(b.data[:]) }

// Fill passes a void pointer, for which cgo checks the whole object that data is part of.
func Fill(data []byte) byte {
	C.fill(unsafe.Pointer(unsafe.SliceData(data)))
	return data[0]
}
