package graph

import (
	"testing"

	"github.com/lockspan/lockspan/internal/probe"
	"github.com/lockspan/lockspan/trace/internal/fact"
)

func TestOrderIsKeptBetweenDeclarations(t *testing.T) {
	var classes Classes
	for _, c := range []struct {
		outer, inner string
		cycle        int
	}{
		{"a", "b", 0}, {"b", "c", 0}, {"a", "a", 0}, {"a", "", 0}, {"", "a", 0}, {"c", "a", 3}, {"c", "a", 0},
	} {
		n := &fact.Nesting{Outer: new(probe.Lock), Inner: new(probe.Lock)}
		n.Outer.Naming.Set(c.outer)
		n.Inner.Naming.Set(c.inner)
		if got := len(classes.Add(n)); got != c.cycle {
			t.Errorf("%q then %q: a cycle of %d, want %d", c.outer, c.inner, got, c.cycle)
		}
	}
}
