package migrate

import (
	"encoding/json"
	"errors"
	"fmt"
	"go/version"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// recordName is the file that lets the way back restore go.mod. The go command
// never lowers a version by itself.
const recordName = "lockspan-migration.json"

// record is go.mod's text on either side of adding lockspan.
type record struct{ Before, After string }

// moduleRoot returns the directory of dir's go.mod, or "" if there is none.
func moduleRoot(dir string) string {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return ""
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return ""
		}
		dir = parent
	}
}

// readGoMod also returns the file's text.
func readGoMod(root string) (*modFile, string, error) {
	path := filepath.Join(root, "go.mod")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, "", err
	}
	file, err := parseGoMod(string(text))
	return file, string(text), err
}

// goCommand runs the go command in root. It passes on what that says, which is progress or advice.
func goCommand(root string, args ...string) error {
	cmd := exec.Command("go", args...)
	cmd.Dir = root
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("the files were rewritten, but %s failed: %w", cmd, err)
	}
	return nil
}

// addLibrary makes the module require lockspan, from where library says, unless go.mod
// says where it is.
func addLibrary(root string, library origin, out io.Writer) error {
	before, beforeText, err := readGoMod(root)
	if err != nil {
		return err
	}
	if requirement(before, libraryPath) != "" {
		return nil
	}
	if !replacesLibrary(before) {
		edit, err := library(root, out)
		if err != nil {
			return err
		}
		if err := goCommand(root, "mod", "edit", edit); err != nil {
			return err
		}
	}
	// Even after a failure, what has changed must be noted.
	tidyErr := goCommand(root, "mod", "tidy", "-e")
	defaultsErr := keepRuntimeDefaults(root, before, out)
	_, afterText, readErr := readGoMod(root)
	text, encodeErr := json.MarshalIndent(record{beforeText, afterText}, "", "\t")
	if err := errors.Join(readErr, encodeErr); err != nil {
		return err
	}
	say(out, "go.mod now requires lockspan. Keep %s, with which -back restores it.", recordName)
	remindOfVendor(root, out)
	writeErr := os.WriteFile(filepath.Join(root, recordName), append(text, '\n'), 0o644)
	return errors.Join(tidyErr, defaultsErr, writeErr)
}

// relative returns dir as a replace line in root's go.mod must spell it.
func relative(root, dir string) string {
	path, err := filepath.Rel(root, dir)
	if err != nil {
		return dir
	}
	path = filepath.ToSlash(path)
	if path != ".." && !strings.HasPrefix(path, "../") {
		return "./" + path
	}
	return path
}

// keepRuntimeDefaults stops a higher go line from changing how the runtime and
// the standard library behave.
func keepRuntimeDefaults(root string, before *modFile, out io.Writer) error {
	after, _, err := readGoMod(root)
	if err != nil {
		return err
	}
	was, is := language(before), language(after)
	if was == is {
		return nil
	}
	say(out, "The go line rose from %s to %s, which lockspan needs.", was, is)
	if version.Compare(was, "go1.22") < 0 {
		say(out, "Each turn of a for loop now has its own variables.")
	}
	if before.defaults != "" {
		return nil
	}
	if version.Compare(was, "go1.20") < 0 {
		was = "go1.20" // what the go command takes any older release for
	}
	return goCommand(root, "mod", "edit", "-godebug", "default="+was)
}

// removeLibrary undoes addLibrary, once nothing imports lockspan.
func removeLibrary(root string, out io.Writer) error {
	path := filepath.Join(root, recordName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		say(out, "There is no %s, so go.mod keeps its versions. Now run go mod tidy.", recordName)
		return nil
	}
	var r record
	if err == nil {
		err = json.Unmarshal(text, &r)
	}
	if err != nil {
		return fmt.Errorf("the files were rewritten, but go.mod was not restored from %s: %w", path, err)
	}
	user, err := libraryUser(root)
	if err != nil {
		return err
	}
	if user != "" {
		say(out, "%s still imports lockspan. To restore go.mod, remove that and run this again.", user)
		return nil
	}
	_, current, err := readGoMod(root)
	if err != nil {
		return err
	}
	restored, err := r.undo(current)
	if err != nil {
		return fmt.Errorf("the files were rewritten, but go.mod was not restored from %s: %w", path, err)
	}
	if err := os.WriteFile(filepath.Join(root, "go.mod"), []byte(restored), 0o644); err != nil {
		return err
	}
	say(out, "go.mod is restored. Now run go mod tidy.")
	remindOfVendor(root, out)
	return os.Remove(path)
}

func remindOfVendor(root string, out io.Writer) {
	if _, err := os.Stat(filepath.Join(root, "vendor", "modules.txt")); err == nil {
		say(out, "Run go mod vendor too.")
	}
}
