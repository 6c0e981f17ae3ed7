package gate

import (
	"math/rand/v2"
	"testing"
)

func TestTakersGiveEachGoroutinesHoldsLatestFirst(t *testing.T) {
	const goroutines, steps = 200, 20_000
	var table takers
	model := make(map[int64][]*Hold)
	random := rand.New(rand.NewPCG(1, 2))
	for step := range steps {
		goroutine := random.Int64N(goroutines)
		holds := model[goroutine]
		var want *Hold
		if len(holds) > 0 {
			want = holds[len(holds)-1]
		}
		if table.latest(goroutine) != want {
			t.Fatalf("step %d: goroutine %d has the wrong latest hold", step, goroutine)
		}
		if want != nil && random.IntN(5) < 3 {
			table.pop(want)
			model[goroutine] = holds[:len(holds)-1]
		} else {
			h := &Hold{goroutine: goroutine}
			table.push(h)
			model[goroutine] = append(holds, h)
		}
	}
}
