package build

import (
	"errors"
	"go/version"
	"os"
	"regexp"
	"slices"
	"strings"
)

// Windows allows a command line of 32 KB. Beyond longestLine, the go command puts a tool's
// arguments in a response file, and passes "@" and its name. We must both read and write those.
const longestLine = 30 << 10

// readResponseFiles are the tools that read response files. The go command knows them by name alone.
var readResponseFiles = []string{"compile", "link", "cgo", "asm", "cover"}

// toolName is a name under which the go command gives this program response files.
const toolName = "compile.exe"

// responseFormat is how a toolchain writes an argument. Each begins on a line of its own.
type responseFormat string

const (
	escapedFormat responseFormat = "escaped" // until Go 1.26
	quotedFormat  responseFormat = "quoted"
)

// responseFormatOf takes a toolchain that is no release to be a new one.
func responseFormatOf(release string) responseFormat {
	if release != "" && version.Compare(release, "go1.27") < 0 {
		return escapedFormat
	}
	return quotedFormat
}

var (
	escaper   = strings.NewReplacer(`\`, `\\`, "\n", `\n`)
	unescaper = strings.NewReplacer(`\\`, `\`, `\n`, "\n")
	quoter    = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	unquoter  = strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\$`, "$", "\\`", "`")

	quotedArgument = regexp.MustCompile(`(?s)"((?:[^"\\]|\\.)*)"|([^\n]+)`)
)

func (f responseFormat) encode(args []string) string {
	var text strings.Builder
	for _, arg := range args {
		if f == quotedFormat {
			text.WriteString(`"` + quoter.Replace(arg) + "\"\n")
		} else {
			text.WriteString(escaper.Replace(arg) + "\n")
		}
	}
	return text.String()
}

func (f responseFormat) decode(text string) (args []string) {
	if f == quotedFormat {
		for _, found := range quotedArgument.FindAllStringSubmatch(text, -1) {
			quoted, bare := found[1], found[2] // one is empty
			args = append(args, unquoter.Replace(quoted)+bare)
		}
		return args
	}
	for _, line := range strings.Split(strings.TrimSuffix(text, "\n"), "\n") {
		args = append(args, unescaper.Replace(line))
	}
	return args
}

// Expand returns the arguments of this program, which the go command may have put in a
// response file. They then begin with Command and the format, which read the same in each.
func Expand(args []string) []string {
	if len(args) != 1 || !strings.HasPrefix(args[0], "@") {
		return args
	}
	text, err := os.ReadFile(args[0][1:])
	rest, isOurs := strings.CutPrefix(string(text), Command+"\n")
	if err != nil || !isOurs {
		return args // an unknown command
	}
	format, _, _ := strings.Cut(rest, "\n")
	return responseFormat(format).decode(string(text))
}

// shortArgs returns t's arguments, or if they are too long, the name of a response file that has
// them until remove is called.
func (t tool) shortArgs() (args []string, remove func(), err error) {
	length := len(t.path) + len(strings.Join(t.args, " "))
	if length <= longestLine || !slices.Contains(readResponseFiles, t.name()) {
		return t.args, func() {}, nil
	}
	file, err := os.CreateTemp("", "lockspan-args")
	if err != nil {
		return nil, func() {}, err
	}
	_, err = file.WriteString(t.format.encode(t.args))
	err = errors.Join(err, file.Close())
	remove = func() { _ = os.Remove(file.Name()) }
	return []string{"@" + file.Name()}, remove, err
}
