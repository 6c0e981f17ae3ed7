package build

import (
	"slices"
	"testing"
)

func TestTasksAreScheduledAsTheLinkerDoes(t *testing.T) {
	got := schedule(map[string][]string{
		"main": {"a", "b", "b-c", "b/c", "y.v2", "y-z"},
		"a":    {"z"}, // it is not ready until the end
		"b":    nil,
		"b-c":  nil, // its symbol comes before b..inittask
		"b/c":  nil,
		"y-z":  nil,
		"y.v2": nil, // y%2ev2
		"z":    nil,
	})
	if want := []string{"b-c", "b", "b/c", "y.v2", "y-z", "z", "a", "main"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
