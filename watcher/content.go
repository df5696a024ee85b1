package watcher

import (
	"hash/maphash"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/watchd-dev/watchd/internal/text/sharedfile"
)

const (
	// vanishedTimeout is how long a file may be missing or empty in the middle of a save.
	vanishedTimeout = 100 * time.Millisecond
	// writerTimeout is how long a file that is open for writing is held back. Some files, such as logs, are
	// never closed.
	writerTimeout = time.Second
	// burstPause is the longest pause between the saves of a burst.
	burstPause = 100 * time.Millisecond
	// clockTick bounds how far the kernel's time stamps lag behind the clock.
	clockTick = 10 * time.Millisecond
	// coarsestStamp is the resolution of FAT's file times. Two writes within it may leave the same time.
	coarsestStamp = 2 * time.Second
	// maxHashed is the size above which only size and time are compared.
	maxHashed = 16 << 20
)

// A stamp is what is remembered of a file.
type stamp struct {
	size, changed int64
	hash          uint64
	link          bool
	recent        bool // it was read so soon after a write that another write may leave the same time
}

// settling is the state of a file that is held back because a save may be under way.
type settling struct {
	since   time.Time
	reason  holdReason
	wasRead bool // a build ran meanwhile
}

// A holdReason says why a file is held back.
type holdReason int

const (
	vanished     holdReason = iota // it is missing or empty
	beingWritten                   // it is open for writing
	inBurst                        // it has been saved, and may be saved again at once
)

// A look is the reason for a visit. It decides whether a file is read though its size and time are the same.
type look int

const (
	// lookInPassing does not read it. On Windows, an editor cannot replace a file while that is being read, and
	// an event beside a file often means that it is about to.
	lookInPassing look = iota
	lookAgain          // reads it if it is recent
	lookAtEvent        // reads it
)

// isLink holds for a symbolic link, and for a junction on Windows. Other irregular files there, such as
// those of OneDrive, are read like regular ones.
func isLink(path string, info fs.FileInfo) bool {
	if info.Mode()&fs.ModeIrregular != 0 {
		_, err := os.Readlink(path)
		return err == nil
	}
	return info.Mode()&fs.ModeSymlink != 0
}

func (t *tree) visitFile(path string, info fs.FileInfo, why look) {
	old, known := t.files[path]
	changed := changeTime(info)
	now := stamp{size: info.Size(), changed: changed.UnixNano(), link: isLink(path, info)}
	isNew := !now.link && t.events.watchFile(path, info)
	untouched := known && now.size == old.size && now.changed == old.changed
	if untouched && !isNew && (why == lookInPassing || why == lookAgain && !old.recent) {
		return
	}
	if t.waitsForBursts && known && !untouched {
		isHeld := t.unsettled[path] != nil && t.unsettled[path].reason == inBurst
		if isInBurst(time.Unix(0, old.changed), changed, isHeld) && t.holdBack(path, inBurst) {
			return
		}
	}
	now.recent = time.Since(changed) < coarsestStamp

	quiet := !known && changed.Before(t.quietBefore)
	var open bool
	now.hash, open = t.hash(path, info)
	emptied := now.size == 0 && (!known || old.size > 0)
	reason := vanished
	if open {
		reason = beingWritten
	}
	if !quiet && (!untouched || now.hash != old.hash) && (open || emptied) && t.holdBack(path, reason) {
		return
	}
	wasRead := t.readers > 0 || t.unsettled[path] != nil && t.unsettled[path].wasRead
	delete(t.unsettled, path)
	t.files[path] = now
	switch {
	case quiet:
	case !known:
		t.changes[path] = Created
	case t.changes[path] == Created:
	// Writes within one tick of the clock leave the same stamp, so the event has to count.
	case now.hash != old.hash, wasRead && (!untouched || why == lookAtEvent && t.events.isExact()):
		t.changes[path] = Modified
	}
}

// isInBurst reports whether the latest write came soon after the last one that was read, or while the file was
// held back, and may have yet another after it.
func isInBurst(lastRead, latest time.Time, isHeld bool) bool {
	return time.Since(latest).Abs() < burstPause && (isHeld || latest.Sub(lastRead).Abs() < burstPause)
}

func (t *tree) removeFile(path string) {
	t.events.unwatchFile(path)
	delete(t.files, path)
	t.changes[path] = Removed
}

// hash returns a hash of the content, and whether the file is still open for writing.
func (t *tree) hash(path string, info fs.FileInfo) (sum uint64, open bool) {
	if isLink(path, info) {
		target, _ := os.Readlink(path)
		return maphash.String(t.seed, target), false
	}
	f, err := sharedfile.Open(path)
	if err != nil {
		return 0, sharedfile.IsBusy(err) // being unreadable is treated like any other content
	}
	defer f.Close()
	open = hasWriter(f)
	if info.Size() > maxHashed {
		return maphash.Comparable(t.seed, [2]int64{info.Size(), info.ModTime().UnixNano()}), open
	}
	var h maphash.Hash
	h.SetSeed(t.seed)
	size, _ := io.CopyBuffer(&h, struct{ io.Reader }{f}, t.buffer[:])
	return h.Sum64(), open || size != info.Size() // a size that has just changed shows a writer on every system
}

// holdBack marks a file as unsettled, and reports whether to wait longer before accepting what is on disk.
func (t *tree) holdBack(path string, reason holdReason) bool {
	s := t.unsettled[path]
	if s == nil {
		s = &settling{since: time.Now()}
		t.unsettled[path] = s
	}
	s.reason, s.wasRead = reason, s.wasRead || t.readers > 0
	if reason == vanished {
		return time.Since(s.since) < vanishedTimeout
	}
	return time.Since(s.since) < writerTimeout
}

// nextRecheck says when to look again. Closing a file gives no event, so the
// pause is short at first and grows with the wait.
func (t *tree) nextRecheck() (pause time.Duration, ok bool) {
	pause = vanishedTimeout
	for _, s := range t.unsettled {
		age := time.Since(s.since)
		if s.reason == vanished {
			pause = min(pause, vanishedTimeout-age)
		} else {
			pause = min(pause, max(age/4, 100*time.Microsecond))
		}
	}
	return pause, len(t.unsettled) > 0
}

// inputIsSettling reports whether a build's input is held back although its save may have finished.
// Sync has to wait for such a file.
func (t *tree) inputIsSettling() bool {
	for path, s := range t.unsettled {
		if s.reason != beingWritten && t.scope.roles[path]&asFile != 0 {
			return true
		}
	}
	return false
}
