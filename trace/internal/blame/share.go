package blame

import (
	"slices"
	"sort"
	"time"

	"github.com/lockspan/lockspan/internal/clock"
)

// shareEqually gives each moment in equal parts to the holds that cover it, as readers do together.
//
// It cuts time at every start and end. Between two cuts the same holds go on, so each earns
// that stretch divided by their number. A running sum of this then gives any hold's share
// by one subtraction.
func shareEqually(all []Culprit) {
	var cuts []clock.Instant
	for i := range all {
		cuts = append(cuts, all[i].Start, all[i].End)
	}
	sort.Slice(cuts, func(i, j int) bool { return cuts[i] < cuts[j] })
	cuts = slices.Compact(cuts)
	cutAt := func(t clock.Instant) int {
		i, _ := slices.BinarySearch(cuts, t)
		return i
	}

	change := make([]int, len(cuts)) // in the number of holds, at each cut
	for i := range all {
		change[cutAt(all[i].Start)]++
		change[cutAt(all[i].End)]--
	}
	earned := make([]time.Duration, len(cuts)) // up to each cut, by a hold that began at the first
	holds := 0
	for i := 1; i < len(cuts); i++ {
		holds += change[i-1]
		earned[i] = earned[i-1]
		if holds > 0 {
			earned[i] += cuts[i].Sub(cuts[i-1]) / time.Duration(holds)
		}
	}
	for i := range all {
		all[i].Share = earned[cutAt(all[i].End)] - earned[cutAt(all[i].Start)]
	}
}

// scaleToFit scales estimated shares down, if together they exceed the time that there is for them.
func scaleToFit(room time.Duration, lists ...[]Culprit) {
	var sum time.Duration
	for _, all := range lists {
		sum += total(all)
	}
	if sum <= room {
		return
	}
	for _, all := range lists {
		for i := range all {
			scaled := time.Duration(float64(all[i].Share) * float64(room) / float64(sum))
			all[i].Share = max(0, scaled-1) // so that rounding cannot make them too much
		}
	}
}
