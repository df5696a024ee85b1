// Package objfile reads the archives that Go's compiler writes, and the object files in them.
// The toolchain's package cmd/internal/goobj documents the format.
package objfile

import (
	"bytes"
	"errors"
	"strconv"
	"strings"
)

// A Member is one file in an archive. Data is a part of the archive's bytes, not a copy.
type Member struct {
	Name string
	Data []byte
}

const (
	archiveMagic = "!<arch>\n"
	headerSize   = 60
	nameSize     = 16
	sizeField    = 48 // where a member's header has its size, in ten decimal places
)

// Members splits an archive.
func Members(archive []byte) (all []Member, err error) {
	rest, ok := bytes.CutPrefix(archive, []byte(archiveMagic))
	if !ok {
		return nil, errors.New("not an archive")
	}
	for len(rest) > 0 {
		if len(rest) < headerSize {
			return nil, errors.New("the archive is cut short")
		}
		header, body := rest[:headerSize], rest[headerSize:]
		size, err := strconv.Atoi(strings.TrimSpace(string(header[sizeField : sizeField+10])))
		if err != nil || size < 0 || size > len(body) {
			return nil, errors.New("the archive is cut short")
		}
		all = append(all, Member{strings.TrimSpace(string(header[:nameSize])), body[:size]})
		rest = body[min(len(body), size+size%2):] // members begin at even offsets
	}
	return all, nil
}

// Pack joins members into an archive.
func Pack(members []Member) []byte {
	archive := []byte(archiveMagic)
	for _, m := range members {
		header := bytes.Repeat([]byte(" "), headerSize)
		copy(header[:nameSize], m.Name)
		copy(header[nameSize:], "0           0     0     644") // time, owner, group and mode
		copy(header[sizeField:], strconv.Itoa(len(m.Data)))
		copy(header[headerSize-2:], "`\n")
		archive = append(append(archive, header...), m.Data...)
		if len(m.Data)%2 == 1 {
			archive = append(archive, 0)
		}
	}
	return archive
}
