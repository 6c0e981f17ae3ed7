package migrate

import (
	"io"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"

	"github.com/lockspan/lockspan/internal/source"
)

// origin returns the flag of "go mod edit" that tells a module where lockspan is.
type origin func(root string, out io.Writer) (string, error)

// ownOrigin is wherever this command came from: a module proxy, or a checkout that is still there.
// Failing both, it is the copy that the command carries.
func ownOrigin(root string, out io.Writer) (string, error) {
	info, ok := debug.ReadBuildInfo()
	downloaded := ok && info.Main.Path == libraryPath && info.Main.Sum != ""
	if downloaded {
		return "-require=" + libraryPath + "@" + info.Main.Version, nil
	}
	_, thisFile, _, _ := runtime.Caller(0)
	checkout := filepath.Join(thisFile, "..", "..", "..", "..", "..")
	if _, err := os.Stat(filepath.Join(checkout, "aqs")); err == nil && filepath.IsAbs(checkout) {
		return "-replace=" + libraryPath + "=" + relative(root, checkout), nil
	}
	copied, err := source.Extract("")
	say(out, "go.mod takes lockspan from %s, which only this machine has. "+
		"Point its replace line at a checkout before you share it.", copied)
	return "-replace=" + libraryPath + "=" + copied, err
}
