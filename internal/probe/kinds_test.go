package probe

import "testing"

func TestEachKindHasANameAndTraitsThatGoTogether(t *testing.T) {
	for kind := Kind(1); int(kind) < len(kinds); kind++ {
		traits := kind.Traits()
		for problem, has := range map[string]bool{
			"has no name":                          traits.Name == "",
			"has the name of another":              kind != Group && kind != Remote && TraitsOf(traits.Name) != traits,
			"is a gate without permits":            traits.Foreign && !traits.Permits,
			"is weighted, but has no permits":      traits.Weighted && !traits.Permits,
			"has a gate's trait, but is none":      !traits.Foreign && (traits.StaysWithTaker || traits.NamedByOrigin),
			"shows a handover that cannot happen":  traits.HandoverShows && !traits.MayBeHandedOver(),
			"ends unasked, yet stays":              traits.EndsUnasked && !traits.MayBeHandedOver(),
			"is a mutex that lets waiters in soon": traits.Counted && !traits.AllMustRelease,
		} {
			if has {
				t.Errorf("kind %d, %q, %s", kind, kind, problem)
			}
		}
	}
}
