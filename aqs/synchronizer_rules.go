package aqs

import (
	"fmt"

	"github.com/lockspan/lockspan/aqs/internal/core"
	"github.com/lockspan/lockspan/aqs/internal/queue"
	"github.com/lockspan/lockspan/internal/probe"
)

// customRules is a Synchronizer as a policy.Rules.
type customRules Synchronizer

func (c *customRules) run(name string, f func(*Synchronizer, int64) bool, n int64) bool {
	if f == nil {
		panic(fmt.Sprintf("aqs: synchronizer %q does not support this mode: its Policy has no %s", core.Name(c), name))
	}
	return f((*Synchronizer)(c), n)
}

func (c *customRules) TryAcquire(a core.Attempt) bool {
	if a.Mode == core.Shared {
		return c.run("TryAcquireShared", c.rules.TryAcquireShared, a.Count)
	}
	ok := c.run("TryAcquire", c.rules.TryAcquire, a.Count)
	if ok {
		c.custom.Took(a.Caller)
	}
	return ok
}

func (c *customRules) RunRelease(mode core.Mode, n int64) bool {
	if mode == core.Shared {
		return c.run("TryReleaseShared", c.rules.TryReleaseShared, n)
	}
	return c.run("TryRelease", c.rules.TryRelease, n)
}

// The rest of core.Policy is written out. If Synchronizer embedded policy.Custom, these would become
// public methods of its own.

func (c *customRules) Kind() probe.Kind                 { return probe.Synchronizer }
func (c *customRules) Base() *core.Core                 { return &c.custom.Core }
func (c *customRules) Blocks(m core.Mode, n int64) bool { return c.custom.Blocks(m, n) }
func (c *customRules) Spin(core.Attempt) bool           { return false }
func (c *customRules) Depth(g int64, m core.Mode) int   { return c.custom.Depth(g, m) }
func (c *customRules) Describe(s core.State) core.State { return c.custom.Describe(s) }
func (c *customRules) SharedHolders() []probe.Holder    { return nil }
func (c *customRules) DropAdmitted()                    {}

func (c *customRules) OnEnqueue(*queue.Queue, *queue.Node) (none queue.Batch[queue.Node]) {
	return none
}
func (c *customRules) OnCancel(*queue.Queue, *queue.Node) (none queue.Batch[queue.Node]) { return none }
