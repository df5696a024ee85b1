//go:build !linux && !darwin && !windows

package fileevents

// fsnotify keeps no order between directories here, so a mark would prove nothing.
type marker struct{ path string }

func newMarker() *marker    { return nil }
func (*marker) touch() bool { return false }
func (*marker) close()      {}
