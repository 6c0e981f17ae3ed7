//go:build lockspan_explore

package explore

// depthFirst enumerates every schedule with at most bound preemptions. A
// preemption is a switch away from a thread that could have gone on; most bugs
// need no more than two, and the number of schedules is exponential in it.
type depthFirst struct {
	bound int
	path  []branch // the choices of this run, kept as the next one's prefix

	depth, preemptions int
	diverged           bool // a prefix led somewhere else the second time
}

// branch is one choice: at this step, the thread at the index taken among so many options.
type branch struct{ step, taken, options int }

func (d *depthFirst) mayPreempt(int) bool { return d.preemptions < d.bound }

func (d *depthFirst) pick(step int, threads []int, preempts bool) int {
	if d.depth == len(d.path) {
		d.path = append(d.path, branch{step: step, options: len(threads)})
	}
	b := d.path[d.depth]
	d.depth++
	if b.step != step || b.options != len(threads) {
		d.diverged = true
		return threads[0]
	}
	if preempts && b.taken > 0 {
		d.preemptions++
	}
	return threads[b.taken]
}

// repeated reports whether the last run followed the prefix that it was given.
func (d *depthFirst) repeated() bool { return !d.diverged && d.depth == len(d.path) }

// advance moves to the next schedule, or reports false if there is none.
func (d *depthFirst) advance() bool {
	d.depth, d.preemptions = 0, 0
	for len(d.path) > 0 {
		last := &d.path[len(d.path)-1]
		last.taken++
		if last.taken < last.options {
			return true
		}
		d.path = d.path[:len(d.path)-1]
	}
	return false
}
