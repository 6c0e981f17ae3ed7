package migrate

import (
	"errors"
	"slices"
)

// undo takes what adding lockspan changed out of the text of go.mod. A line that
// has been changed again since then is the user's, and stays.
func (r record) undo(current string) (string, error) {
	if current == r.After {
		return r.Before, nil
	}
	before, beforeErr := parseGoMod(r.Before)
	after, afterErr := parseGoMod(r.After)
	now, nowErr := parseGoMod(current)
	if err := errors.Join(beforeErr, afterErr, nowErr); err != nil {
		return "", err
	}

	edits := []string{"-print"}
	// revert is for one value of a go.mod. set and drop are the flags of "go mod edit" for it.
	revert := func(get func(*modFile) string, set, drop string) {
		was := get(before)
		switch {
		case get(now) != get(after): // the user has changed it since
		case get(now) == was: // we never did
		case was == "":
			edits = append(edits, drop)
		default:
			edits = append(edits, set+was)
		}
	}
	for _, required := range slices.Concat(before.Require, after.Require) {
		path := required.Path
		revert(func(f *modFile) string { return requirement(f, path) }, "-require="+path+"@", "-droprequire="+path)
	}
	revert(goLine, "-go=", "-go=none")
	revert(func(f *modFile) string { return f.Toolchain }, "-toolchain=", "-toolchain=none")
	revert(func(f *modFile) string { return f.defaults }, "-godebug=default=", "-dropgodebug=default")
	edits = append(edits, "-droprequire="+libraryPath)
	if !replacesLibrary(before) {
		edits = append(edits, "-dropreplace="+libraryPath)
	}
	slices.Sort(edits) // the go command cannot drop one line twice
	text, err := modEdit(current, slices.Compact(edits)...)
	return string(text), err
}
