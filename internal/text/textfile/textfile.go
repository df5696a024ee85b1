// Package textfile reads text as editors and shells save it: UTF-8 or UTF-16,
// with or without a byte-order mark, with any line ending.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"

	"golang.org/x/text/encoding/unicode"

	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

// MaxSize is the largest source or configuration file that is read.
const MaxSize = 64 << 20

// Read returns a file as UTF-8, without a byte-order mark and with LF line endings.
func Read(path string) (string, error) {
	f, err := sharedfile.Open(path)
	if err != nil {
		return "", err
	}
	data, err := ReadAll(f)
	return Decode(data), err
}

// ReadAll reads and closes f. It refuses a file larger than [MaxSize] without reading it.
func ReadAll(f fs.File) ([]byte, error) {
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > MaxSize {
		return nil, fmt.Errorf("the file has %d MiB, and the limit is %d MiB", info.Size()>>20, MaxSize>>20)
	}
	data := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	_, err = data.ReadFrom(io.LimitReader(f, MaxSize))
	return data.Bytes(), err
}

// Decode is [Read] for content that is already in memory.
func Decode(data []byte) string {
	return string(bytes.ReplaceAll(UTF8(data), []byte("\r\n"), []byte("\n")))
}

// UTF8 converts UTF-16 and drops a byte-order mark. It keeps line endings.
func UTF8(data []byte) []byte {
	if order, ok := UTF16(data); ok {
		// The decoder replaces what it cannot read; it does not fail.
		data, _ = unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Bytes(data)
	}
	return bytes.TrimPrefix(data, []byte("\ufeff"))
}

// UTF16 recognises UTF-16 by its byte-order mark, or by the zero bytes in two
// leading ASCII characters.
func UTF16(data []byte) (unicode.Endianness, bool) {
	ascii := func(low, high int) bool { return data[low] != 0 && data[high] == 0 }
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), len(data) >= 4 && ascii(0, 1) && ascii(2, 3):
		return unicode.LittleEndian, true
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), len(data) >= 4 && ascii(1, 0) && ascii(3, 2):
		return unicode.BigEndian, true
	}
	return unicode.BigEndian, false
}
