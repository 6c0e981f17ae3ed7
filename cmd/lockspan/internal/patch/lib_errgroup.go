package patch

// A Group that has a limit is a gate, and each function that it runs is a hold.
func init() {
	observe(Patch{
		Package: "golang.org/x/sync/errgroup",
		Files:   []string{gateTypes("errgroup"), errgroupFile},
		Edits: []Edit{
			// Each limit that is set has a gate of its own.
			{Old: "sem chan token", New: "{old}; gate *lockspanGate"},
			{Old: "g.sem = make(chan token, n)", New: "{old}; g.gate = new(lockspanGate)"},
			{Old: "g.sem = nil", New: "{old}; g.gate = nil"},

			{Old: "Go(f func() error) {", New: "{old} f = g.observed(f);"},
			{Old: "TryGo(f func() error) bool {", New: "{old} f = g.observed(f);"},
			{ // There is a wait only if the token cannot be had at once.
				Old: "\t\tg.sem <- token{}\n",
				New: "select { case g.sem <- token{}: default: wait := g.waits(); g.sem <- token{}; wait.Ends(nil) }\n",
			},
		},
	})
}

const errgroupFile = `package errgroup

import lockspan "` + gatePath + `"

func (g *Group) waits() *lockspanWait {
	limit := lockspan.Description{Kind: lockspan.Group, Type: "errgroup.Group", Size: int64(cap(g.sem))}
	return g.gate.Waits(nil, nil, 1, limit)
}

// observed returns f, as a hold of the gate for as long as it runs.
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
