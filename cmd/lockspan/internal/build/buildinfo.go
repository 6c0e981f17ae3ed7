package build

import (
	"cmp"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
)

// buildInfo is what "go version -m" prints. The linker is given it as a line of its
// importcfg: a quoted text, between two marks by which it is found in a binary.
type buildInfo struct {
	*debug.BuildInfo
	start, end string
}

const markSize = 16

var errBuildInfo = unknownFormat("the build information")

func parseBuildInfo(quoted string) (buildInfo, error) {
	text, err := strconv.Unquote(quoted)
	if err != nil || len(text) < 2*markSize {
		return buildInfo{}, errBuildInfo
	}
	end := len(text) - markSize
	info, err := debug.ParseBuildInfo(text[markSize:end])
	if err != nil {
		return buildInfo{}, errBuildInfo
	}
	return buildInfo{info, text[:markSize], text[end:]}, nil
}

func (b buildInfo) quoted() string { return strconv.Quote(b.start + b.String() + b.end) }

// own returns the program's entry for a module, or nil.
func (b buildInfo) own(path string) *debug.Module {
	if i := slices.IndexFunc(b.Deps, func(m *debug.Module) bool { return m.Path == path }); i >= 0 {
		return b.Deps[i]
	}
	return nil
}

// add lists a module that is linked beside the program's. It keeps its real path, the
// only one by which a scanner knows it. If the program has another version, that stands
// both before and after ours, since its lookup may keep the first match or the last.
func (b buildInfo) add(m debug.Module) {
	for _, listed := range b.Deps {
		if listed.Path == m.Path && listed.Version == m.Version && listed.Replace == nil {
			return
		}
	}
	own := b.own(m.Path)
	b.Deps = append(b.Deps, &m)
	if own != nil {
		b.Deps = append(b.Deps, own)
	}
	slices.SortStableFunc(b.Deps, func(x, y *debug.Module) int { return strings.Compare(x.Path, y.Path) })
}

var otelRelease = regexp.MustCompile(`^v1\.\d+\.\d+$`)

// otelVersion returns the release of OpenTelemetry's API that the program has, or "".
func (b buildInfo) otelVersion() string {
	m := cmp.Or(b.own(otelPath), b.own(otelPath+"/trace"), b.own(otelPath+"/metric"))
	if m == nil {
		return ""
	}
	if m.Replace != nil && m.Replace.Path == m.Path {
		m = m.Replace
	}
	return otelRelease.FindString(m.Version)
}
