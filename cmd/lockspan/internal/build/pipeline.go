package build

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

const otelPath = "go.opentelemetry.io/otel"

// The pipelines, of which a program gets one.
const (
	fullPipeline    = autoPath + "/full"    // for a program that has no SDK of OpenTelemetry's
	standbyPipeline = autoPath + "/standby" // for one that has
	testPipeline    = autoPath + "/lite"    // for a test binary
)

// sharedOTel are the packages, below otelPath, whose types or variables the pipeline
// must have in common with the program.
var sharedOTel = []string{
	"", "/attribute", "/baggage", "/codes", "/internal/global", "/propagation",
	"/metric", "/metric/embedded", "/metric/noop", "/trace", "/trace/embedded", "/trace/noop",
	"/sdk/instrumentation", "/sdk/resource", "/sdk/trace",
}

// pipeline is what takes the place of package boot in one program.
type pipeline struct {
	packages []builtPackage
	warning  error // why it is less than another build might make it, or nil
}

// buildPipeline is given the program's archives, and its release of OpenTelemetry or "".
func (p *Plan) buildPipeline(program *importcfg, otel string) (pipeline, error) {
	r, err := p.requestFor(program)
	if err != nil {
		return pipeline{}, err
	}
	endTurn := p.takeTurn() // many tests are linked at once, and all need the same
	defer endTurn()

	built, sharingErr := buildBest(r, choices(p.Versions, otel), p.buildLibrary)
	if sharingErr == nil || len(r.shared) == 0 {
		return built, sharingErr
	}
	for path := range r.shared {
		if isLibrary(path) { // a program cannot have two copies of that
			return pipeline{}, fmt.Errorf("%w\n%s", sharingErr, versionAdvice)
		}
	}

	// The program's OpenTelemetry does not fit, so the pipeline gets a private one.
	r.shared = nil
	r.sharedKey = ""
	if !p.Test {
		r.root = fullPipeline
	}
	built, err = buildBest(r, choices(p.Versions, ""), p.buildLibrary)
	built.warning = fmt.Errorf("waits will be reported, but not under their requests, "+
		"because the library could not be built against the program's OpenTelemetry %s. "+
		"It needs v1.36.0 or later, and the SDK of the same release.\n%w", otel, sharingErr)
	return built, err
}

// buildBest keeps the first choice of modules that builds. If none does, it returns the first
// failure to fetch, since another try may cure that, and otherwise the last error.
func buildBest(r request, list []modules, build func(request) ([]builtPackage, error)) (pipeline, error) {
	var failure error
	for _, choice := range list {
		r.modules = choice
		packages, err := build(r)
		if err == nil {
			built := pipeline{packages: packages}
			if isFetchError(failure) {
				built.warning = fmt.Errorf("the library's dependencies are linked at other versions than the best, "+
					"which could not be fetched.\n%w", failure)
			}
			return built, nil
		}
		if !isFetchError(failure) {
			failure = err
		}
	}
	return pipeline{}, failure
}

// requestFor describes the pipeline that suits a program.
func (p *Plan) requestFor(program *importcfg) (request, error) {
	r := request{root: fullPipeline, shared: make(map[string]string)}
	switch {
	case p.Test:
		r.root = testPipeline
	case program.has(patch.SDKPath):
		r.root = standbyPipeline
	}

	r.tags = []string{"grpcnotrace"} // gRPC would put its pages on the program's default mux
	// A program that needs no C library must not come to need one.
	if !program.has("net") {
		r.tags = append(r.tags, "netgo")
	}
	if !program.has("os/user") {
		r.tags = append(r.tags, "osusergo")
	}

	var key []string
	for _, path := range slices.Sorted(maps.Keys(program.archives)) {
		if !p.isShared(path) {
			continue
		}
		f, err := fingerprintOf(program.archives[path])
		if err != nil {
			return r, err
		}
		r.shared[path] = program.archives[path]
		key = append(key, path, string(f.value[:]))
	}
	if key != nil {
		r.sharedKey = digest(key...)
	}
	return r, nil
}

// isShared reports whether the pipeline must use the program's copy of a package.
func (p *Plan) isShared(path string) bool {
	if below, isOTel := strings.CutPrefix(path, otelPath); isOTel {
		return slices.Contains(sharedOTel, below)
	}
	return isLibrary(path) && p.Core[path] == ""
}
