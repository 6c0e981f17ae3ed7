package patch

import _ "embed"

//go:embed runtime_tokens.go.txt
var tokensFile string

// This patch tells who keeps the tokens of a buffered channel.
func init() {
	registerCore(Patch{
		Package: "runtime",
		Files:   []string{tokensFile},
		Edits: []Edit{
			{Old: "newg.startpc = fn.fn", New: "{old}; newg.lockspanToken = callergp.lockspanToken.passOn()"},

			// A channel grows by 8 bytes. The other two fields take room that was wasted.
			{Old: "elemsize uint16", New: "{old}; lockspanSides [2]lockspanSide"},
			{Old: "lock mutex\n}\n\ntype waitq struct", New: "lock mutex; lockspanID, lockspanReceiver uint32\n}\n\ntype waitq struct"},
			{Old: "isSelect bool", New: "{old}; lockspanSends bool"},
			{Old: "c.dataqsiz = uint(size)", New: "{old}; c.lockspanID = lockspanNewChannelID(c)"},
			{Old: "func (q *waitq) enqueue(sgp *sudog) {", New: "{old} sgp.lockspanSends = q == &sgp.c.get().sendq;"},

			// Each operation that has succeeded says so, on its own goroutine.
			{
				Old: "\tchansend(c, elem, true, sys.GetCallerPC())\n}",
				New: "\tchansend(c, elem, true, sys.GetCallerPC()); c.lockspanSent(sys.GetCallerPC())\n}",
			},
			{
				Old: "\tchanrecv(c, elem, true)\n}",
				New: "\tif _, received := chanrecv(c, elem, true); received { c.lockspanReceived(sys.GetCallerPC()) }\n}",
			},
			{
				Old: "_, received = chanrecv(c, elem, true)",
				New: "{old}; if received { c.lockspanReceived(sys.GetCallerPC()) }",
			},
			{
				Old: "return chansend(c, elem, false, sys.GetCallerPC())",
				New: "selected = chansend(c, elem, false, sys.GetCallerPC()); " +
					"if selected { c.lockspanSent(sys.GetCallerPC()) }; return",
			},
			{
				Old: "return chanrecv(c, elem, false)",
				New: "selected, received = chanrecv(c, elem, false); " +
					"if received { c.lockspanReceived(sys.GetCallerPC()) }; return",
			},
			{
				Old: "return casi, recvOK",
				New: "if recvOK { c.lockspanReceived(sys.GetCallerPC()) }; " +
					"if 0 <= casi && casi < nsends { c.lockspanSent(sys.GetCallerPC()) }; {old}",
			},
		},
	})
}
