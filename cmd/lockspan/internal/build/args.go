package build

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/built"
)

// invocation is a command line, parted into what is ours and what is the go command's.
type invocation struct {
	verb string
	dir  string   // of -C
	args []string // for the go command, after the verb and -C

	explain                  bool
	include, exclude, accept []string
	shake                    string

	flags    []setting // those among args
	packages []string
}

type setting struct{ name, value string }

func (s setting) String() string { return "-" + s.name + "=" + s.value }

// buildFlags are those that go list takes too, and whether each needs a value.
var buildFlags = map[string]bool{
	"asan": false, "buildvcs": false, "cover": false, "linkshared": false, "modcacherw": false, "msan": false, "race": false, "trimpath": false,
	"asmflags": true, "buildmode": true, "compiler": true, "covermode": true, "coverpkg": true, "gccgoflags": true, "gcflags": true,
	"installsuffix": true, "ldflags": true, "mod": true, "modfile": true, "overlay": true, "p": true, "pgo": true, "pkgdir": true,
	"tags": true, "toolexec": true,
}

// The go command's other flags.
var (
	switches = strings.Fields("a artifacts benchmem c failfast fullpath h help json n short v work x")
	valued   = strings.Fields(`C bench benchtime blockprofile blockprofilerate count coverprofile cpu cpuprofile debug-actiongraph
		debug-runtime-trace debug-trace exec fuzz fuzzminimizetime fuzztime list memprofile memprofilerate mutexprofile
		mutexprofilefraction o outputdir parallel run shuffle skip timeout trace vet`)
	ours = []string{"include", "exclude", "accept", "shake"}
)

func splitFlag(arg string) (s setting, hasValue bool) {
	s.name, s.value, hasValue = strings.Cut(strings.TrimPrefix(arg[1:], "-"), "=")
	if !hasValue {
		s.value = "true"
	}
	return s, hasValue
}

// builds reports whether the verb is one that makes a program.
func (in *invocation) builds() bool {
	return slices.Contains([]string{"build", "run", "install", "test"}, in.verb)
}

// parse takes our flags from anywhere before the packages. What follows a verb that
// builds nothing is not looked at.
func parse(args []string) (*invocation, error) {
	in := new(invocation)
	packagesEnded := false
	for len(args) > 0 {
		arg := args[0]
		if !strings.HasPrefix(arg, "-") || arg == "-" {
			switch {
			case in.verb == "":
				in.verb = arg
				args = args[1:]
				if !in.builds() {
					in.args = args
					return in, nil
				}
				continue
			case in.verb != "test":
				in.packages, in.args = packagesOf(in.verb, args), append(in.args, args...)
				return in, nil
			case !packagesEnded:
				in.packages = append(in.packages, arg)
			}
			in.args, args = append(in.args, arg), args[1:]
			continue
		}
		s, hasValue := splitFlag(arg)
		if s.name == "" || s.name == "args" {
			in.args = append(in.args, args...)
			if in.verb != "test" {
				in.packages = packagesOf(in.verb, args[1:])
			}
			break
		}
		name := strings.TrimPrefix(s.name, "test.")
		isOurs := slices.Contains(ours, s.name) && in.packages == nil && !packagesEnded
		needsValue, isBuildFlag := buildFlags[name]
		if isOurs {
			needsValue = name != "shake" || len(args) > 1 && isSeed(args[1])
		}
		length := 1
		if !hasValue && (needsValue || slices.Contains(valued, name)) {
			if len(args) == 1 {
				return nil, fmt.Errorf("%s needs a value", arg)
			}
			s.value, length = args[1], 2
		}
		// A flag of the test's own ends the list of packages, as does any that follows it.
		known := isOurs || isBuildFlag || slices.Contains(valued, name) || slices.Contains(switches, name)
		packagesEnded = packagesEnded || !known || in.packages != nil
		if err := in.take(s, args[:length], isOurs); err != nil {
			return nil, err
		}
		args = args[length:]
	}
	return in, nil
}

func isSeed(arg string) bool {
	_, err := built.ParseSeed(arg)
	return err == nil
}

func (in *invocation) take(s setting, words []string, isOurs bool) error {
	switch {
	case isOurs && s.name == "accept":
		in.accept = append(in.accept, s.value)
	case isOurs && s.name == "shake":
		in.shake = s.value
	case isOurs && s.name == "include":
		in.include = append(in.include, strings.Split(s.value, ",")...)
	case isOurs:
		in.exclude = append(in.exclude, strings.Split(s.value, ",")...)
	case s.name == "C":
		in.dir = s.value
	case in.verb == "" && s.name == "v":
		in.explain = s.value == "true"
	case in.verb == "":
		return fmt.Errorf("%s is not one of lockspan's flags; the go command's follow its verb", words[0])
	default:
		in.explain = in.explain || s == setting{"v", "true"} && in.verb != "test"
		in.flags, in.args = append(in.flags, s), append(in.args, words...)
	}
	return nil
}

// packagesOf leaves out the arguments of the program that is run.
func packagesOf(verb string, args []string) []string {
	if verb != "run" || len(args) == 0 {
		return args
	}
	files := 0
	for files < len(args) && strings.HasSuffix(args[files], ".go") {
		files++
	}
	return args[:max(files, 1)]
}

// parseGOFLAGS follows the go command: a word may be quoted as a whole, with no escapes.
func parseGOFLAGS(text string) (flags []setting) {
	for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
		var word string
		if quote := text[:1]; quote == `"` || quote == "'" {
			word, text, _ = strings.Cut(text[1:], quote)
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

// forLibrary picks the flags that the library must be built with too.
func forLibrary(settings []setting) (flags, tags []string, err error) {
	for _, s := range settings {
		switch s.name {
		case "race", "msan", "asan", "trimpath", "installsuffix", "modcacherw", "p":
			flags = append(flags, s.String())
		case "tags":
			tags = strings.FieldsFunc(s.value, func(r rune) bool { return r == ',' || r == ' ' })
		case "gcflags", "asmflags":
			// With no pattern, or a directory for one, they are for the user's packages.
			if value := strings.TrimSpace(s.value); strings.Contains(value, "=") && !strings.ContainsAny(value[:1], "-.") {
				flags = append(flags, s.String())
			}
		case "buildmode":
			if s.value == "plugin" || s.value == "shared" {
				return nil, nil, fmt.Errorf("%s is not supported, since a process can have only one observer; link the code into the program", s)
			}
			flags = append(flags, s.String())
		case "toolexec", "linkshared", "compiler":
			if !slices.Contains([]string{"", "false", "gc"}, s.value) {
				return nil, nil, fmt.Errorf("%s cannot be combined with lockspan; remove it from the command line and from GOFLAGS", s)
			}
		}
	}
	return flags, tags, nil
}
