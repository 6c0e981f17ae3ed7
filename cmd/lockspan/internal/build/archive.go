package build

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
)

// A package's archive is in the format of ar: each member has a header, with its name
// and size, and is padded to an even length.
const (
	archiveMagic = "!<arch>\n"
	headerSize   = 60

	// The linker passes over a member with a short name and no extension.
	noteMember = "lockspan"
)

// member returns where a member's content lies, or nil if there is none.
func member(archive io.ReaderAt, name string) *io.SectionReader {
	var header [headerSize]byte
	for at := int64(len(archiveMagic)); ; {
		_, err := archive.ReadAt(header[:], at)
		size, sizeErr := strconv.ParseInt(strings.TrimSpace(string(header[48:58])), 10, 64)
		if err != nil || sizeErr != nil || size < 0 {
			return nil
		}
		if at += headerSize; strings.TrimSpace(string(header[:16])) == name {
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
	_, err = fmt.Fprintf(f, "%-16s%-12d%-6d%-6d%-8o%-10d`\n%s%s", name, 0, 0, 0, 0o644, len(text), text, "\x00"[:len(text)%2])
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

// fingerprint is the hash of a package's export data. The linker requires it to be
// the one that each importer was compiled against.
type fingerprint struct {
	value  [8]byte
	offset int64 // in the archive
}

var objectMagic = regexp.MustCompile("\n!\n\x00go1[0-9][0-9]ld")

func fingerprintOf(archive string) (f fingerprint, err error) {
	file, err := os.Open(archive)
	if err != nil {
		return f, err
	}
	defer func() { _ = file.Close() }()
	if object := member(file, "_go_.o"); object != nil {
		start, _ := io.ReadAll(io.LimitReader(object, 1<<16)) // too little is an error below
		if found := objectMagic.FindIndex(start); found != nil && copy(f.value[:], start[found[1]:]) == len(f.value) {
			_, base, _ := object.Outer()
			f.offset = base + int64(found[1])
			return f, nil
		}
	}
	return f, fmt.Errorf("%s is in a format that this version of lockspan does not know; use a newer lockspan, or an older Go", archive)
}

// disguise returns an archive that the linker takes for original. That is sound only
// for a package that is imported for its initialization alone.
func disguise(archive, original string) ([]byte, error) {
	own, ownErr := fingerprintOf(archive)
	wanted, wantedErr := fingerprintOf(original)
	text, err := os.ReadFile(archive)
	if err := errors.Join(ownErr, wantedErr, err); err != nil {
		return nil, err
	}
	return bytes.Join([][]byte{text[:own.offset], wanted.value[:], text[own.offset+int64(len(own.value)):]}, nil), nil
}
