package patch

import _ "embed"

//go:embed std_sync.go.txt
var syncFile string

// This patch has a sync.Once report who runs its function, and who waits for that.
func init() {
	registerCore(Patch{
		Package: "sync",
		Files:   []string{syncFile},
		Edits: []Edit{
			{Old: "o.m.Lock()", New: "o.lockspanLock()"},
			{
				Old: "defer o.done.Store(true)",
				New: "{old}; if lead := o.lockspanJoin(true); lead != nil { defer lead.Done() }",
			},
		},
	})
}
