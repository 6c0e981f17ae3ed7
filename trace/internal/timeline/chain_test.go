package timeline

import (
	"math"
	"slices"
	"testing"
)

func TestDrawsOfOneRequestChooseEachHolderForItsShare(t *testing.T) {
	var c cutter
	var first int
	var others [3]int
	for range slicesPerRequest {
		if d := c.nextDraw(); d.falls(0.25) {
			first++
		} else {
			others[d.among(len(others))]++
		}
	}
	for _, chosen := range append(others[:], first) {
		if math.Abs(float64(chosen)-slicesPerRequest/4) > 2 {
			t.Errorf("of four equal holders, they were chosen %d and %v times", first, others)
		}
	}
}

func TestCycleEndsWithItsFirstHolder(t *testing.T) {
	for name, c := range map[string]struct {
		chain []Role
		from  int
		want  []Role
	}{
		"entered at the holder":      {[]Role{Own, Holder, Waker, Waker, Holder}, 2, []Role{Own, Holder, Waker, Waker, Holder}},
		"entered before the holder":  {[]Role{Own, Waker, Holder, Waker}, 2, []Role{Own, Waker, Holder}},
		"a holder outside the cycle": {[]Role{Own, Holder, Waker, Keeper, Waker}, 3, []Role{Own, Holder, Waker, Keeper}},
		"no holder":                  {[]Role{Own, Waker, Waker}, 1, []Role{Own, Waker, Waker}},
	} {
		var chain []Step
		for _, role := range c.chain {
			chain = append(chain, Step{Role: role})
		}
		if got := endCycle(chain, c.from); !slices.EqualFunc(got, c.want, func(s Step, r Role) bool { return s.Role == r }) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
