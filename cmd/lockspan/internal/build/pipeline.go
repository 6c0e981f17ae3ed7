package build

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/cmd/lockspan/internal/patch"
)

const otelPath = "go.opentelemetry.io/otel"

// sharedOTel are the packages, below otelPath, whose types or variables the pipeline
// must have in common with the program.
var sharedOTel = []string{
	"", "/attribute", "/baggage", "/codes", "/internal/global", "/propagation",
	"/metric", "/metric/embedded", "/metric/noop", "/trace", "/trace/embedded", "/trace/noop",
	"/sdk/instrumentation", "/sdk/resource", "/sdk/trace",
}

// pipeline is what takes the place of package boot in one program.
type pipeline struct {
	packages  []builtPackage
	shortfall error // why it is less than another build might make it, or nil
}

// buildPipeline is given the program's release of OpenTelemetry, or "".
func (p *Plan) buildPipeline(program *importcfg, otel string) (pipeline, error) {
	r, err := p.requestFor(program)
	if err != nil {
		return pipeline{}, err
	}
	// Many tests are linked at once, and all need the same.
	defer exclusively(filepath.Join(p.Library, ".building"))()

	built, err := buildBest(r, choices(p.Versions, otel), p.build)
	if err == nil || len(r.shared) == 0 {
		return built, err
	}
	if slices.ContainsFunc(slices.Collect(maps.Keys(r.shared)), isLibrary) {
		return pipeline{}, fmt.Errorf("%w\n%s", err, versionAdvice)
	}
	r.shared, r.key = nil, ""
	if !p.Test {
		r.root = autoPath + "/full"
	}
	built, apartErr := buildBest(r, choices(p.Versions, ""), p.build)
	built.shortfall = fmt.Errorf("waits will be reported, but not under their requests, because the library could not be built "+
		"against the program's OpenTelemetry %s. It needs v1.36.0 or later, and the SDK of the same release.\n%w", otel, err)
	return built, apartErr
}

// buildBest keeps the first choice that builds. Of the errors, one that may pass says
// most, and otherwise the last.
func buildBest(r request, list []modules, build func(request) ([]builtPackage, error)) (pipeline, error) {
	var failure error
	for _, r.modules = range list {
		packages, err := build(r)
		switch {
		case err == nil && isFetchError(failure):
			return pipeline{packages, fmt.Errorf("the library's dependencies are linked at other versions than the best, which could not be fetched.\n%w", failure)}, nil
		case err == nil:
			return pipeline{packages: packages}, nil
		case !isFetchError(failure):
			failure = err
		}
	}
	return pipeline{}, failure
}

func (p *Plan) requestFor(program *importcfg) (request, error) {
	// gRPC would put its pages on the program's default mux.
	r := request{root: autoPath + "/full", shared: make(map[string]string), tags: []string{"grpcnotrace"}}
	if p.Test {
		r.root = autoPath + "/lite"
	} else if program.has(patch.SDKPath) {
		r.root = autoPath + "/standby"
	}
	// A program that needs no C library must not come to need one.
	if !program.has("net") {
		r.tags = append(r.tags, "netgo")
	}
	if !program.has("os/user") {
		r.tags = append(r.tags, "osusergo")
	}
	var key []string
	for _, path := range slices.Sorted(maps.Keys(program.archives)) {
		below, isOTel := strings.CutPrefix(path, otelPath)
		if isOTel && slices.Contains(sharedOTel, below) || isLibrary(path) && p.Core[path] == "" {
			f, err := fingerprintOf(program.archives[path])
			if err != nil {
				return r, err
			}
			r.shared[path], key = program.archives[path], append(key, path, string(f.value[:]))
		}
	}
	if key != nil {
		r.key = digest(key...)
	}
	return r, nil
}
