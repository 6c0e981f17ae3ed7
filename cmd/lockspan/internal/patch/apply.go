package patch

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// File is one source file of a package.
type File struct {
	Name string // "" for a file that a patch has added
	Text []byte
}

// Apply returns a package's files as the patches leave them, with the added ones last. It fails if
// an edit does not fit. It changes none of its arguments.
//
// Each edit sees the work of the edits before it, but not the added files. So two patches can add
// to the same place, as long as the first keeps "{old}". A file that several patches add is added
// once.
func Apply(files []File, patches ...Patch) ([]File, error) {
	edited := slices.Clone(files)
	var added []string
	for _, p := range patches {
		for _, edit := range p.Edits {
			if err := edit.apply(edited); err != nil {
				return nil, err
			}
		}
		for _, text := range p.Files {
			if !slices.Contains(added, text) {
				added = append(added, text)
			}
		}
	}
	for _, text := range added {
		edited = append(edited, File{Text: []byte(text)})
	}
	return edited, nil
}

// apply gives a new Text to the file that has the old one.
func (e Edit) apply(files []File) error {
	old := []byte(e.Old)
	replacement := []byte(e.replacement())
	found := 0
	for i, file := range files {
		from, to := e.scope(file)
		count := bytes.Count(file.Text[from:to], old)
		if count == 0 {
			continue
		}
		found += count
		at := from + bytes.Index(file.Text[from:to], old)
		files[i].Text = slices.Concat(file.Text[:at], replacement, file.Text[at+len(old):])
	}
	if found == 1 || found == 0 && e.Optional {
		return nil
	}
	return fmt.Errorf("%q occurs %d times, and not once", e.Old, found)
}

func (e Edit) replacement() string { return strings.ReplaceAll(e.New, "{old}", e.Old) }

// scope returns the offsets between which the edit searches a file.
func (e Edit) scope(file File) (from, to int) {
	if e.File == "" {
		return 0, len(file.Text)
	}
	if e.File != file.Name {
		return 0, 0
	}
	lines := bytes.SplitAfter(file.Text, []byte("\n"))
	for _, line := range lines[:min(e.Line, len(lines))] {
		from = to
		to += len(line)
	}
	return from, to
}
