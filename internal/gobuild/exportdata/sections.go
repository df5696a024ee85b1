package exportdata

import (
	"bytes"
	"encoding/binary"
)

// The sections that matter here. An object has an element with the same number in each of the sections
// for names, objects and dictionaries.
const (
	posBaseSection    = 2
	nameSection       = 4
	typeSection       = 5
	objectSection     = 6
	dictionarySection = 8
	sectionCount      = 10
)

// The versions of the format that this package can read.
const (
	versionGo126 = 2
	versionGo127 = 5
)

// sections is export data, split into its elements.
type sections struct {
	version  uint32
	elements [sectionCount][][]byte
}

// split reports false for an unknown version, and for damaged data.
func split(data []byte) (s sections, ok bool) {
	data, unified := bytes.CutPrefix(data, []byte("u"))
	const headerWords = 2 + sectionCount // the version, flags, and where each section ends
	if !unified || len(data) < 4*headerWords {
		return s, false
	}
	word := func(i uint64) uint64 { return uint64(binary.LittleEndian.Uint32(data[4*i:])) }
	s.version = uint32(word(0))
	total := word(headerWords - 1)
	if s.version != versionGo126 && s.version != versionGo127 || word(1) != 0 || 4*(headerWords+total) > uint64(len(data)) {
		return s, false
	}
	content := data[4*(headerWords+total):]
	var element, start uint64
	for section := range s.elements {
		for ; element < min(total, word(2+uint64(section))); element++ {
			end := word(headerWords + element)
			if end < start || end > uint64(len(content)) {
				return s, false
			}
			s.elements[section], start = append(s.elements[section], content[start:end]), end
		}
	}
	objects := len(s.elements[objectSection])
	return s, len(s.elements[nameSection]) == objects && len(s.elements[dictionarySection]) == objects
}

// onlyPositionsDiffer is false wherever it cannot be sure.
func onlyPositionsDiffer(before, after []byte) bool {
	a, ok := split(before)
	b, afterOK := split(after)
	if !ok || !afterOK || a.version != b.version {
		return false
	}
	for section := range a.elements {
		if len(a.elements[section]) != len(b.elements[section]) {
			return false
		}
		for i := range a.elements[section] {
			if bytes.Equal(a.elements[section][i], b.elements[section][i]) {
				continue
			}
			x, y := a.withoutPositions(section, i), b.withoutPositions(section, i)
			if x == nil || !bytes.Equal(x, y) {
				return false
			}
		}
	}
	return true
}
