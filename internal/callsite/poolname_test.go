package callsite

import (
	"strings"
	"testing"
)

func openAlone() *PoolOrigin { return CapturePoolOrigin("pool") }

func openByHelper() *PoolOrigin { return CapturePoolOrigin("pool") }

func openTwo() (first, second *PoolOrigin) {
	first = CapturePoolOrigin("pool")
	second = CapturePoolOrigin("pool")
	return first, second
}

func openTwoTypes() (pool, other *PoolOrigin) {
	pool = CapturePoolOrigin("pool")
	other = CapturePoolOrigin("other")
	return pool, other
}

func TestPoolIsNamedAfterTheFunctionThatOpenedIt(t *testing.T) {
	pool, _ := openTwoTypes()
	for want, o := range map[string]*PoolOrigin{"callsite.openAlone": openAlone(), "callsite.openTwoTypes": pool, "": nil} {
		if got := o.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestPoolsOfOneFunctionAreToldApartByTheLinesWhereTheirCallsPart(t *testing.T) {
	first, second := openTwo()
	primary := openByHelper()
	replica := openByHelper()
	for function, pair := range map[string][2]*PoolOrigin{"openTwo": {first, second}, "openByHelper": {primary, replica}} {
		a, b, prefix := pair[0].String(), pair[1].String(), "callsite."+function+"@poolname_test.go:"
		if a == b || !strings.HasPrefix(a, prefix) || !strings.HasPrefix(b, prefix) || strings.Count(a+b, "@") != 2 {
			t.Errorf("the names are %q and %q", a, b)
		}
	}
}
