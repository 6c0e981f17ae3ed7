package globals

import "testing"

func TestNamesGetTheirUnitAndTypeOnce(t *testing.T) {
	for _, c := range []struct {
		name, unit string
		kind       kind
		want       string
	}{
		{"lock.wait.duration", "s", histogram, "lock_wait_duration_seconds"},
		{"lock.cancellations", "{wait}", counter, "lock_cancellations_total"},
		{"total.bytes.sent", "By", counter, "bytes_sent_total"},
		{"cpu.use", "1", gauge, "cpu_use_ratio"},
		{"retries", "1", counter, "retries_total"},
		{"disk--io", "By/s", gauge, "disk_io_bytes_per_second"},
		{"orders", "{order}/h", gauge, "orders_per_hour"},
		{"5xx", "requests", gauge, "_5xx_requests"},
	} {
		if got := metricName(c.name, c.unit, c.kind); got != c.want {
			t.Errorf("%s in %s is %s, want %s", c.name, c.unit, got, c.want)
		}
	}
}
