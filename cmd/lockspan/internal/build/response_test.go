package build

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestTheGoCommandsResponseFilesAreRead(t *testing.T) {
	for format, text := range map[string]string{
		"escaped": `C:\\new "plan"` + "\n\n" + `a\n$b` + "\n-p\n",
		"quoted":  `"C:\\new \"plan\""` + "\n\"\"\n\"a\n\\$b\"\n-p\n",
	} {
		name := filepath.Join(t.TempDir(), "args")
		if err := os.WriteFile(name, []byte(Command+"\n"+format+"\n"+text), 0o644); err != nil {
			t.Fatal(err)
		}
		want := []string{Command, format, `C:\new "plan"`, "", "a\n$b", "-p"}
		if got := Expand([]string{"@" + name}); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestALongCommandLineGoesIntoAResponseFile(t *testing.T) {
	long := []string{"-X", "a=\"b\"\n\\n", "", strings.Repeat("x", longestLine)}
	for _, format := range []responseFormat{escapedFormat, quotedFormat} {
		args, remove, err := tool{path: "link", args: long, format: format}.shortArgs()
		if err != nil || len(args) != 1 {
			t.Fatal(len(args), err)
		}
		name := strings.TrimPrefix(args[0], "@")
		text, err := os.ReadFile(name)
		if err != nil || !slices.Equal(format.decode(string(text)), long) {
			t.Errorf("%s: %.40q, %v", format, text, err)
		}
		remove()
		if _, err := os.Stat(name); err == nil {
			t.Errorf("%s is left behind", name)
		}
	}
}

func TestTheCommandIsCopiedUnderAToolsName(t *testing.T) {
	p := Plan{Self: filepath.Join(t.TempDir(), "lockspan"), Library: t.TempDir()}
	for _, version := range []string{"one", "one", "two"} {
		if err := os.WriteFile(p.Self, []byte(version), 0o755); err != nil {
			t.Fatal(err)
		}
		name, err := p.copySelf()
		if err != nil {
			t.Fatal(err)
		}
		text, err := os.ReadFile(name)
		if string(text) != version || !slices.Contains(readResponseFiles, tool{path: name}.name()) {
			t.Errorf("%s has %q, want %q: %v", name, text, version, err)
		}
	}
}
