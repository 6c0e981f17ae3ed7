package build

import (
	"errors"
	"testing"
)

func TestAPipelineFallsShortOnlyIfABetterOneCouldNotBeFetched(t *testing.T) {
	misfit, offline := errors.New("does not compile"), fetchError{errors.New("offline")}
	list := choices([]Versions{Current, Oldest}, "v1.37.0")
	for name, c := range map[string]struct {
		failures []error
		want     modules
		short    bool
	}{
		"the program's release fits": {nil, modules{Current, "v1.37.0"}, false},
		"only another fits":          {[]error{misfit}, modules{Current, ""}, false},
		"offline":                    {[]error{offline, misfit}, modules{Oldest, "v1.37.0"}, true},
	} {
		var last modules
		built, err := buildBest(request{}, list, func(r request) (_ []builtPackage, err error) {
			last = r.modules
			if len(c.failures) > 0 {
				err, c.failures = c.failures[0], c.failures[1:]
			}
			return nil, err
		})
		if err != nil || last != c.want || (built.warning != nil) != c.short {
			t.Errorf("%s: built with %v, shortfall %v, error %v", name, last, built.warning, err)
		}
	}
}
