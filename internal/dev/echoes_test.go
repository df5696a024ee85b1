package dev

import (
	"testing"
	"time"
)

func TestFileThatChangesOnlyDuringStepsIsAnEcho(t *testing.T) {
	var e echoes
	for i := 1; i <= echoLimit+1; i++ {
		if suspect := e.hasSuspect(); suspect != (i == echoLimit) {
			t.Errorf("before change %d: suspect = %v", i, suspect)
		}
		if echo, first := e.isEcho("a.templ", time.Now(), true); echo != (i >= echoLimit) || first != (i == echoLimit) {
			t.Errorf("change %d: echo = %v, first = %v", i, echo, first)
		}
	}
}

func TestSaveBetweenStepsShowsThatSomebodyElseWrites(t *testing.T) {
	var e echoes
	for i := range 10 * echoLimit {
		if echo, _ := e.isEcho("a.templ", time.Now(), !e.hasSuspect()); echo {
			t.Fatalf("save %d is skipped", i)
		}
	}
}

func TestQuickSavesOfCodeAreNeverEchoes(t *testing.T) {
	for name, want := range map[string]bool{"main.go": false, "page.html": false, ".env": false, "config.yaml": true} {
		var e echoes
		echo := false
		for range 2 * echoLimit {
			e.reloaded()
			echo, _ = e.isEcho(name, time.Now(), false)
		}
		if echo != want {
			t.Errorf("%s: echo = %v", name, echo)
		}
		if echo, _ = e.isEcho(name, time.Now().Add(2*echoWindow), false); echo {
			t.Errorf("%s: a later save is skipped", name)
		}
	}
}
