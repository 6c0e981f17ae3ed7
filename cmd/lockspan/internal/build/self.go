package build

import (
	"errors"
	"fmt"
	"go/version"
	"os"
	"path/filepath"
	"runtime"

	"github.com/lockspan/lockspan/internal/source"
)

// selfFor returns the program to give the go command as its -toolexec. That is usually p.Self.
func (p *Plan) selfFor(release string) (string, error) {
	switch {
	case release != "" && version.Compare(release, releaseOf(runtime.Version())) > 0:
		return p.buildSelf(release)
	case runtime.GOOS == "windows": // where a package's files may not fit on a command line
		return p.copySelf()
	}
	return p.Self, nil
}

// buildSelf returns this command as built by the plan's toolchain, whose syntax and export data an
// older build could not read. A digest beside it shows whether it is whole.
func (p *Plan) buildSelf(release string) (string, error) {
	name := filepath.Join(p.Library, ".commands", release, toolName)
	endTurn := p.takeTurn()
	defer endTurn()
	if sum, err := os.ReadFile(name + ".sum"); err == nil && string(sum) == digestOfFile(name) {
		return name, nil
	}
	partial := fmt.Sprint(name, ".", os.Getpid())
	cmd := p.libraryCommand("build", "-o", partial, "./cmd/lockspan")
	cmd.Env = append(cmd.Env, "GOOS="+runtime.GOOS, "GOARCH="+runtime.GOARCH, "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building lockspan with %s: %w\n%sInstall lockspan anew with that toolchain", release, err, out)
	}
	sumErr := source.WriteFile(name+".sum", []byte(digestOfFile(partial)))
	renameErr := os.Rename(partial, name)
	return name, errors.Join(sumErr, renameErr)
}

// copySelf returns a copy of this program that is called toolName.
func (p *Plan) copySelf() (string, error) {
	program, err := os.ReadFile(p.Self)
	if err != nil {
		return "", err
	}
	sum := digest(string(program))
	name := filepath.Join(p.Library, ".commands", sum, toolName)
	if digestOfFile(name) == sum {
		return name, nil
	}
	// The write fails if another build has made the file meanwhile, and is running it. That is no harm.
	err = source.WriteFile(name, program)
	if digestOfFile(name) != sum {
		return "", err
	}
	return name, os.Chmod(name, 0o755)
}

func digestOfFile(name string) string {
	text, _ := os.ReadFile(name) // one that cannot be read is as good as empty
	return digest(string(text))
}
