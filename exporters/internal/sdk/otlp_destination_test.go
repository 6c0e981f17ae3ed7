package sdk

import "testing"

func TestGRPCEndpointsBecomeTargets(t *testing.T) {
	for endpoint, want := range map[string]struct {
		target string // empty if it is refused
		secure bool
	}{
		"localhost:4317": {"localhost:4317", true}, "collector.test": {"collector.test", true}, "[::1]:4317": {"[::1]:4317", true},
		"dns:///collector.test:4317": {"dns:///collector.test:4317", true}, "dns:collector.test:4317": {"dns:collector.test:4317", true},
		"http://collector.test:4317/": {"collector.test:4317", false}, "HTTPS://me:pw@collector.test": {"collector.test", true},
		"unix:///run/otel.sock": {"unix:///run/otel.sock", false}, "unix-abstract:otel": {"unix-abstract:otel", false},

		"grpc://collector.test:4317": {}, "dns:///": {}, "http://:4317": {}, "collector.test:port": {}, "two words": {},
		"me:pw@collector.test": {}, "http://${HOST}:4317": {}, "collector.test:4317/v1/traces": {},
	} {
		d := new(Destination)
		if ok := d.setTarget(endpoint, false); ok != (want.target != "") || ok && (d.address != want.target || d.secure != want.secure) {
			t.Errorf("%s: accepted %v as %s, secure %v; want %+v", endpoint, ok, d.address, d.secure, want)
		}
	}
}
