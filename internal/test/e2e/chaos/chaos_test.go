//go:build linux

// Package chaos_test drives watchd with a seeded mix of all that a working day
// brings, and checks its guarantees at each pause. For a long run:
//
//	go test ./internal/test/e2e/chaos -timeout 0 -chaos.time 10m -chaos.seed 0
package chaos_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/test/testenv"
	"github.com/watchd-dev/watchd/internal/test/watchdtest"
	"github.com/watchd-dev/watchd/web"
)

var (
	seed    = flag.Uint64("chaos.seed", 1, "the seed; 0 takes a new one")
	atLeast = flag.Duration("chaos.time", 0, "how long each case goes on at least")
)

func TestMain(m *testing.M) { watchdtest.Main(m) }

// An app answers with two words, each from a file. The second file is below lib/.
type app struct {
	engine   string
	main     string
	more     map[string]string
	parts    [2]string
	formats  [2]string
	rounds   int
	maxPause time.Duration // between two actions: about as long as a reload
}

func apps() []app {
	script := app{
		engine: "script", main: "index.ts", parts: [2]string{"a.ts", "lib/deep/b.ts"}, rounds: 25, maxPause: 10 * time.Millisecond,
		formats: [2]string{"export const a = \"%04d\"\n", "export const b = \"%04d\"\n"},
	}
	node := script
	node.engine, node.rounds, node.maxPause = "node", 6, 100*time.Millisecond
	return []app{script, node, {
		engine: "go", main: "main.go", parts: [2]string{"a.go", "lib/deep/b.go"}, rounds: 4, maxPause: 700 * time.Millisecond,
		formats: [2]string{"package main\n\nfunc a() string { return \"%04d\" }\n", "package deep\n\nfunc B() string { return \"%04d\" }\n"},
		more:    map[string]string{"go.mod": "module app\ngo 1.24\n"},
	}}
}

func TestChaos(t *testing.T) {
	for i, a := range apps() {
		for _, poll := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s,poll=%v", a.engine, poll), func(t *testing.T) {
				t.Parallel()
				if a.engine == "node" {
					testenv.Tool(t, "node")
				}
				seed := *seed
				if seed == 0 {
					seed = rand.Uint64()
				}
				t.Log("seed", seed)
				d := begin(t, a, poll, rand.New(rand.NewPCG(seed, uint64(2*i+len(fmt.Sprint(poll))))))
				round := 0
				for began := time.Now(); (round < a.rounds || time.Since(began) < *atLeast) && !t.Failed(); round++ {
					d.round()
				}
				generations := d.Status().Generation
				t.Logf("%d rounds, %d generations, %d requests", round, generations, d.traffic.finish())
			})
		}
	}
}

// A day is one watchd, and what is being done to it.
type day struct {
	*watchdtest.Server
	t       *testing.T
	random  *rand.Rand
	poll    bool
	disk    *disk
	traffic *traffic
	done    []string // in this round
}

func begin(t *testing.T, a app, poll bool, random *rand.Rand) *day {
	main, err := os.ReadFile("testdata/" + a.main)
	if err != nil {
		t.Fatal(err)
	}
	disk := &disk{app: a, t: t, random: random, dir: testenv.Project(t, a.more)}
	testenv.Write(t, disk.dir, a.main, string(main))
	disk.edit(0)
	disk.edit(1)
	s := watchdtest.Start(t, disk.dir, "--engine", a.engine, fmt.Sprint("--poll=", poll), "--drain", "10m", "--quiet")
	s.Await(web.EventReload, 1)
	return &day{Server: s, t: t, random: random, poll: poll, disk: disk, traffic: startTraffic(t, s)}
}

func (d *day) round() {
	d.done = nil
	part := func() int { return d.random.IntN(2) }
	actions := []func() string{
		func() string { return d.disk.edit(part()) },
		func() string { return d.disk.edit(part()) },
		func() string { return d.disk.editAndUndo(part()) },
		func() string { return d.disk.spoil(part()) },
		func() string { return d.disk.mend() },
		func() string { return d.disk.mend() },
		func() string { return d.disk.changeNothing(part()) },
		d.disk.takeDirectory, d.disk.replaceDirectory,
		d.traffic.beginSlow, d.traffic.finishSlow, d.traffic.abandon, d.traffic.openStream,
		func() string { d.Do(http.MethodPost, "/_watchd/reload", ""); return "reload" },
		d.kill,
	}
	for range 1 + d.random.IntN(8) {
		d.done = append(d.done, actions[d.random.IntN(len(actions))]())
		if d.random.IntN(2) == 0 { // so that the next action meets any phase of a reload
			<-time.After(time.Duration(d.random.Int64N(int64(d.disk.maxPause))))
		}
	}
	d.checkServed()
	d.traffic.finishAllSlow()
	d.eventually(func() string {
		s := d.Status()
		if s.Counters.Leaked+s.Counters.Forced > 0 {
			d.t.Fatalf("after %q: %+v", d.done, s)
		} else if len(s.Contexts) != 1 || s.Counters.Collected != s.Counters.Loaded-1 {
			return fmt.Sprintf("old generations are left: %+v", s)
		}
		return ""
	})
}

// kill ends the serving process, and has a save start the app again.
func (d *day) kill() string {
	d.disk.mend()
	d.checkServed()
	var serving web.Context
	d.eventually(func() string {
		s := d.Status()
		if serving = s.Contexts[len(s.Contexts)-1]; s.Building || serving.State != "active" {
			return fmt.Sprintf("not idle: %+v", s)
		}
		return ""
	})
	if serving.PID == 0 {
		return "mend"
	}
	defer d.traffic.excuse(serving.Generation)()
	_ = syscall.Kill(serving.PID, syscall.SIGKILL)
	d.disk.edit(0)
	d.eventually(d.wrong)
	return "kill"
}

// checkServed gives polling the time to notice. With file events, the first answer must be right.
func (d *day) checkServed() {
	if d.poll {
		d.eventually(d.wrong)
	} else if problem := d.wrong(); problem != "" {
		d.t.Fatalf("after %q: %s", d.done, problem)
	}
}

func (d *day) wrong() string {
	reply := d.Get("/")
	status, stale, faulty := d.Status(), reply.Header.Get("X-Watchd-Stale") != "", d.disk.faulty()
	switch {
	case reply.Code != http.StatusOK:
	case faulty == nil && reply.Body == d.disk.answer() && !stale && len(status.Errors) == 0:
		return ""
	case faulty != nil && stale && status.Stale && len(status.Errors) > 0 && slices.Contains(faulty, status.Errors[0].File):
		return ""
	}
	return fmt.Sprintf("the disk has %q with faults in %q, but the reply is %+v and the status %+v", d.disk.answer(), faulty, reply, status)
}

func (d *day) eventually(problem func() string) {
	for tick, giveUp := time.Tick(5*time.Millisecond), time.Now().Add(watchdtest.Patience); ; <-tick {
		if p := problem(); p == "" {
			return
		} else if time.Now().After(giveUp) {
			d.t.Fatalf("after %q: %s", d.done, p)
		}
	}
}
