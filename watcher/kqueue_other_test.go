//go:build !linux

package watcher_test

func emulatedSystems() map[string]constructor { return nil }
