//go:build !darwin

package fileevents

import "io/fs"

// filesNeedNoWatch is part of a source whose directories give the events of their files too.
type filesNeedNoWatch struct{}

func (filesNeedNoWatch) WatchFile(string, fs.FileInfo) (bool, error) { return false, nil }
func (filesNeedNoWatch) UnwatchFile(string)                          {}
