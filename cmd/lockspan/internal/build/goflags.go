package build

import (
	"fmt"
	"slices"
	"strings"
)

// setting is a flag and its value.
type setting struct{ name, value string }

func (s setting) String() string { return "-" + s.name + "=" + s.value }

// splitFlag gives the value "true" to a flag that has none.
func splitFlag(arg string) (s setting, hasValue bool) {
	s.name, s.value, hasValue = strings.Cut(strings.TrimPrefix(arg[1:], "-"), "=")
	if !hasValue {
		s.value = "true"
	}
	return s, hasValue
}

// The go command's flags. The build flags are those that "go list" takes too.
var (
	buildSwitches = strings.Fields("asan buildvcs cover linkshared modcacherw msan race trimpath")
	buildValued   = strings.Fields(`asmflags buildmode compiler covermode coverpkg gccgoflags gcflags installsuffix
		ldflags mod modfile overlay p pgo pkgdir tags toolexec`)

	otherSwitches = strings.Fields("a artifacts benchmem c failfast fullpath h help json n short v work x")
	otherValued   = strings.Fields(`C bench benchtime blockprofile blockprofilerate count coverprofile cpu cpuprofile
		debug-actiongraph debug-runtime-trace debug-trace exec fuzz fuzzminimizetime fuzztime list memprofile
		memprofilerate mutexprofile mutexprofilefraction o outputdir parallel run shuffle skip timeout trace vet`)
)

// goFlag reports whether the go command knows a flag, and whether that needs a value.
func goFlag(name string) (known, needsValue bool) {
	name = strings.TrimPrefix(name, "test.")
	if slices.Contains(buildValued, name) || slices.Contains(otherValued, name) {
		return true, true
	}
	return slices.Contains(buildSwitches, name) || slices.Contains(otherSwitches, name), false
}

// listFlags returns those of the line's flags that "go list" needs to see the same packages.
func (in *invocation) listFlags() (flags []string) {
	for _, s := range in.flags {
		if slices.Contains(buildSwitches, s.name) || slices.Contains(buildValued, s.name) {
			flags = append(flags, s.String())
		}
	}
	return flags
}

// parseGOFLAGS follows the go command: a word may be quoted as a whole, with no escapes.
func parseGOFLAGS(text string) (flags []setting) {
	for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
		var word string
		if first := text[:1]; first == `"` || first == "'" {
			word, text, _ = strings.Cut(text[1:], first)
		} else {
			word = strings.Fields(text)[0]
			text = text[len(word):]
		}
		if strings.HasPrefix(word, "-") {
			s, _ := splitFlag(word)
			flags = append(flags, s)
		}
	}
	return flags
}

// forLibrary picks the flags that the library must be built with too. It refuses those that
// lockspan cannot work with.
func forLibrary(settings []setting) (flags, tags []string, err error) {
	for _, s := range settings {
		switch s.name {
		case "race", "msan", "asan", "trimpath", "installsuffix", "modcacherw", "p":
			flags = append(flags, s.String())
		case "tags":
			tags = strings.FieldsFunc(s.value, func(r rune) bool { return r == ',' || r == ' ' })
		case "gcflags", "asmflags":
			if hasImportPattern(s.value) {
				flags = append(flags, s.String())
			}
		case "buildmode":
			if s.value == "plugin" || s.value == "shared" {
				return nil, nil, fmt.Errorf("%s is not supported, since a process can have only one observer; "+
					"link the code into the program", s)
			}
			flags = append(flags, s.String())
		case "toolexec", "linkshared", "compiler":
			if !slices.Contains([]string{"", "false", "gc"}, s.value) {
				return nil, nil, fmt.Errorf("%s cannot be combined with lockspan; "+
					"remove it from the command line and from GOFLAGS", s)
			}
		}
	}
	return flags, tags, nil
}

// hasImportPattern reports whether a value of -gcflags begins as "all=-N" does. With no pattern, or
// with a directory for one, it is only for the user's packages.
func hasImportPattern(value string) bool {
	value = strings.TrimSpace(value)
	return strings.Contains(value, "=") && value[0] != '-' && value[0] != '.'
}
