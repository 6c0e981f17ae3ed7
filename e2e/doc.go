// Package e2e tests lockspan and the sample service against a real Jaeger, which
// it builds from the module in ./jaeger and runs on free loopback ports.
//
//	cd e2e && go test -timeout 30m ./...
//
// The first run spends about ten minutes compiling Jaeger. Docker is not needed:
// the service is built as the Dockerfile says, and run as docker-compose.yml says.
package e2e
