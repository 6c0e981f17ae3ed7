package build

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lockspan/lockspan/internal/built"
)

// invocation is a command line, parted into what is ours and what is the go command's.
type invocation struct {
	verb string   // such as build
	dir  string   // of -C
	args []string // for the go command, after the verb and -C

	// lockspan's own flags.
	explain                  bool // -v
	include, exclude, accept []string
	shake                    string

	// What lockspan needs to know of args.
	flags    []setting
	packages []string
}

// builds reports whether the verb is one that makes a program.
func (in *invocation) builds() bool {
	return slices.Contains([]string{"build", "run", "install", "test"}, in.verb)
}

// lineParser reads a command line. It takes our flags from anywhere before the packages. It must
// find the packages as the go command does, and "go test" allows flags on both sides of them.
type lineParser struct {
	*invocation
	rest          []string // the words that have not been read
	packagesEnded bool     // a further word that is no flag is an argument of the test's
}

// parse does not look at what follows a verb that builds nothing.
func parse(args []string) (*invocation, error) {
	p := lineParser{invocation: new(invocation), rest: args}
	for len(p.rest) > 0 {
		if word := p.rest[0]; word == "-" || !strings.HasPrefix(word, "-") {
			p.readWord(word)
		} else if err := p.readFlag(word); err != nil {
			return nil, err
		}
	}
	return p.invocation, nil
}

// readWord is for a word that is no flag.
func (p *lineParser) readWord(word string) {
	switch p.verb {
	case "":
		p.verb = word
		p.rest = p.rest[1:]
		if !p.builds() {
			p.passOn(len(p.rest))
		}
	case "test":
		if !p.packagesEnded {
			p.packages = append(p.packages, word)
		}
		p.passOn(1)
	default:
		p.packages = packagesOf(p.verb, p.rest)
		p.passOn(len(p.rest))
	}
}

// passOn gives the next words to the go command.
func (p *lineParser) passOn(count int) {
	p.args = append(p.args, p.rest[:count]...)
	p.rest = p.rest[count:]
}

func (p *lineParser) readFlag(word string) error {
	s, hasValue := splitFlag(word)
	if s.name == "" || s.name == "args" { // "--" and "-args" end the flags
		if p.verb != "test" {
			p.packages = packagesOf(p.verb, p.rest[1:])
		}
		p.passOn(len(p.rest))
		return nil
	}

	isOurs := slices.Contains(ownFlags, s.name) && p.packages == nil && !p.packagesEnded
	isGos, needsValue := goFlag(s.name)
	if isOurs {
		seedFollows := len(p.rest) > 1 && isSeed(p.rest[1])
		needsValue = s.name != "shake" || seedFollows
	}
	length := 1
	if needsValue && !hasValue {
		if len(p.rest) == 1 {
			return fmt.Errorf("%s needs a value", word)
		}
		s.value = p.rest[1]
		length = 2
	}
	words := p.rest[:length]
	p.rest = p.rest[length:]

	// A flag of the test's own ends the list of packages, as does any flag that follows a package.
	if !isOurs && !isGos || p.packages != nil {
		p.packagesEnded = true
	}
	if isOurs {
		p.takeOwnFlag(s)
		return nil
	}
	return p.takeGoFlag(s, words)
}

// ownFlags are lockspan's. So is -v, which means much the same to the go command.
var ownFlags = []string{"include", "exclude", "accept", "shake"}

func isSeed(arg string) bool {
	_, err := built.ParseSeed(arg)
	return err == nil
}

func (in *invocation) takeOwnFlag(s setting) {
	switch s.name {
	case "accept":
		in.accept = append(in.accept, s.value)
	case "shake":
		in.shake = s.value
	case "include":
		in.include = append(in.include, strings.Split(s.value, ",")...)
	case "exclude":
		in.exclude = append(in.exclude, strings.Split(s.value, ",")...)
	}
}

// takeGoFlag is given the flag, and the one or two words that spell it.
func (in *invocation) takeGoFlag(s setting, words []string) error {
	switch {
	case s.name == "C":
		in.dir = s.value
	case in.verb == "" && s.name == "v":
		in.explain = s.value == "true"
	case in.verb == "":
		return fmt.Errorf("%s is not one of lockspan's flags; the go command's follow its verb", words[0])
	default:
		if s.name == "v" && s.value == "true" && in.verb != "test" { // a test's -v is its own
			in.explain = true
		}
		in.flags = append(in.flags, s)
		in.args = append(in.args, words...)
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
