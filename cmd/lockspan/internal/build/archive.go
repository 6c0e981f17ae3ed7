package build

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
)

// A package's archive is in the format of ar: each member has a header, with its name
// and size, and is padded to an even length.
const (
	archiveMagic = "!<arch>\n"
	headerSize   = 60

	// noteMember has the note for -v. The linker passes over a member with a short name and no extension.
	noteMember = "lockspan"
)

// member returns where a member's content lies, or nil if there is none.
func member(archive io.ReaderAt, name string) *io.SectionReader {
	var header [headerSize]byte
	at := int64(len(archiveMagic))
	for {
		if _, err := archive.ReadAt(header[:], at); err != nil {
			return nil
		}
		at += headerSize
		nameField, sizeField := string(header[:16]), string(header[48:58])
		size, err := strconv.ParseInt(strings.TrimSpace(sizeField), 10, 64)
		if err != nil || size < 0 {
			return nil
		}
		if strings.TrimSpace(nameField) == name {
			return io.NewSectionReader(archive, at, size)
		}
		at += size + size%2
	}
}

// addMember keeps a fact about a package in its archive, and so in the build cache.
func addMember(archive, name, text string) error {
	f, err := os.OpenFile(archive, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	const modified, owner, group, mode = 0, 0, 0, 0o644
	header := fmt.Sprintf("%-16s%-12d%-6d%-6d%-8o%-10d`\n", name, modified, owner, group, mode, len(text))
	padding := strings.Repeat("\x00", len(text)%2)
	_, err = f.WriteString(header + text + padding)
	return errors.Join(err, f.Close())
}

// readNote says whether the locks of the package in an archive were swapped, and if not
// why. It is "" for one that mentions none.
func readNote(archive string) (string, error) {
	note, _, err := readMember(archive, noteMember)
	return note, err
}

func readMember(archive, name string) (text string, found bool, err error) {
	f, err := os.Open(archive)
	if err != nil {
		return "", false, err
	}
	defer func() { _ = f.Close() }()
	content := member(f, name)
	if content == nil {
		return "", false, nil
	}
	all, err := io.ReadAll(content)
	return string(all), true, err
}
