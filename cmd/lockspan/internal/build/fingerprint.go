package build

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
)

// fingerprint is the hash of a package's export data. The linker requires it to be
// the one that each importer was compiled against.
type fingerprint struct {
	value  [8]byte
	offset int64 // in the archive
}

// objectMagic ends the header of the compiler's object file. The fingerprint follows it.
var objectMagic = regexp.MustCompile("\n!\n\x00go1[0-9][0-9]ld")

func fingerprintOf(archive string) (f fingerprint, err error) {
	file, err := os.Open(archive)
	if err != nil {
		return f, err
	}
	defer func() { _ = file.Close() }()
	object := member(file, "_go_.o")
	if object == nil {
		return f, unknownFormat(archive)
	}
	start, _ := io.ReadAll(io.LimitReader(object, 1<<16)) // too little is an error below
	magic := objectMagic.FindIndex(start)
	if magic == nil || len(start) < magic[1]+len(f.value) {
		return f, unknownFormat(archive)
	}
	copy(f.value[:], start[magic[1]:])
	_, objectOffset, _ := object.Outer()
	f.offset = objectOffset + int64(magic[1])
	return f, nil
}

func unknownFormat(what string) error {
	return fmt.Errorf("%s is in a format that this version of lockspan does not know; "+
		"use a newer lockspan, or an older Go", what)
}

// withFingerprintOf returns the content of an archive with the fingerprint of another, so that the
// linker takes it for that. This is sound only for a package that is imported for its
// initialization alone.
func withFingerprintOf(archive, other string) ([]byte, error) {
	own, ownErr := fingerprintOf(archive)
	wanted, wantedErr := fingerprintOf(other)
	content, readErr := os.ReadFile(archive)
	if err := errors.Join(ownErr, wantedErr, readErr); err != nil {
		return nil, err
	}
	copy(content[own.offset:], wanted.value[:])
	return content, nil
}
