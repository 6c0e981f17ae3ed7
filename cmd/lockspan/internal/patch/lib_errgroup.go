package patch

// A Group that has a limit is a gate, and each function that it runs is a hold.
func init() {
	observe(Patch{
		Package: "golang.org/x/sync/errgroup",
		Files:   []string{gateTypes("errgroup"), errgroupFile},
		Edits: []Edit{
			{Old: "sem chan token", New: "{old}; gate *lockspanGate"},
			{Old: "g.sem = make(chan token, n)", New: "{old}; g.gate = new(lockspanGate)"},
			{Old: "g.sem = nil", New: "{old}; g.gate = nil"},
			{Old: "Go(f func() error) {", New: "{old} f = g.observed(f);"},
			{Old: "TryGo(f func() error) bool {", New: "{old} f = g.observed(f);"},
			{
				Old: "\t\tg.sem <- token{}\n",
				New: "select { case g.sem <- token{}: default: wait := g.waits(); g.sem <- token{}; wait.Ends(nil) }\n",
			},
		},
	})
}

const errgroupFile = `package errgroup

import lockspan "` + gatePath + `"

func (g *Group) waits() *lockspanWait {
	return g.gate.Waits(nil, nil, 1, lockspan.Description{Kind: lockspan.Limit, Type: "errgroup.Group", Size: int64(cap(g.sem))})
}

func (g *Group) observed(f func() error) func() error {
	if g.sem == nil {
		return f
	}
	gate := g.gate
	return func() error {
		hold := new(lockspanHold)
		gate.Runs(f, hold)
		defer hold.GaveBack()
		return f()
	}
}
`
