package build

import (
	"fmt"
	"slices"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/declare"
	"github.com/lockspan/lockspan/internal/source"
)

// withKeeps returns the files to compile so that each of these locks remembers its caller's
// stack. Two return addresses, which is all that a lock has room for, do not lead out of a library.
func withKeeps(t tool, src *packageSource, keeps []declare.Keep) ([]string, error) {
	texts := slices.Clone(src.texts)
	for _, k := range slices.Backward(keeps) {
		file := src.fset.File(k.Call.Pos())
		i, address := slices.Index(src.shown, file.Name()), "&"
		if k.IsPointer {
			address = ""
		}
		lock := texts[i][file.Offset(k.Lock.Pos()):file.Offset(k.Lock.End())]
		shared := "0 != 0" // the package may have its own false
		if k.Shared {
			shared = "0 == 0"
		}
		call := fmt.Appendf(nil, "_lockspan_keep(%s%s, %s)", address, lock, shared)
		texts[i] = slices.Concat(texts[i][:file.Offset(k.Call.Pos())], call, texts[i][file.Offset(k.Call.End()):])
	}
	return src.rewritten(t, texts, "package "+src.name()+`
import _lockspan_probe "`+source.Module+`/internal/probe"
func _lockspan_keep(l interface{ Lock(); Unlock() }, shared bool) { _lockspan_probe.Keep(l, shared) }
`)
}
