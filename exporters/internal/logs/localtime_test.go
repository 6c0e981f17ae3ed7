package logs

import (
	"testing"
	"time"
	_ "time/tzdata" // the machine may have none
)

func TestTheZoneIsTheOneThatTZNames(t *testing.T) {
	for name, hours := range map[string]int{"Asia/Tokyo": 9, ":Asia/Tokyo": 9, "": 0, "Nowhere": 0, "/no/such/file": 0} {
		t.Setenv("TZ", name)
		if _, offset := time.Now().In(loadZone()).Zone(); offset != hours*3600 {
			t.Errorf("with TZ=%s, the offset is %d s", name, offset)
		}
	}
}
