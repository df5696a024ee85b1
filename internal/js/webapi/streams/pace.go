package streams

import (
	"context"
	"time"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// maxBurst is how long streams may move chunks in one job before they let the event loop turn.
const maxBurst = 250 * time.Millisecond

func host(realm *webapi.Realm) webapi.Members {
	var burstStart time.Time // zero until the running job first asks
	return webapi.Members{
		"isOverdue": func() bool {
			if burstStart.IsZero() {
				burstStart = time.Now()
				realm.Loop.Post(nil, func(*sobek.Runtime) error { burstStart = time.Time{}; return nil })
			}
			return time.Since(burstStart) > maxBurst
		},
		"nextTurn": func() *sobek.Promise {
			return realm.Async(func(context.Context) (any, error) { return nil, nil })
		},
	}
}
