package build

import (
	"slices"
	"testing"
)

func TestAToolchainTooOldForTheCurrentVersionsGetsTheOldest(t *testing.T) {
	for toolchain, want := range map[string][]Versions{
		"go1.23.4":              {Oldest},
		"go1.25.1 X:nodwarf5":   {Oldest},
		"go1.99.0":              {Current, Oldest},
		"devel go1.99-0123abcd": {Current, Oldest},
	} {
		if got := versionsFor(toolchain); !slices.Equal(got, want) {
			t.Errorf("%s: got %q", toolchain, got)
		}
	}
}
