package dev

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/certificate"
	"github.com/watchd-dev/watchd/internal/project/config"
)

// tlsState says whether the server's ports accept TLS. They do with --https, and once an app has been seen to serve it.
type tlsState struct {
	config  atomic.Pointer[tls.Config] // nil while they do not
	appOnce sync.Once
}

// loadCertificate returns the user's certificate, or else watchd's own and a notice that says how to trust it.
func loadCertificate(cfg *config.Config) (c tls.Certificate, notice string, err error) {
	if cfg.Cert != "" {
		if c, err = tls.LoadX509KeyPair(cfg.Path(cfg.Cert), cfg.Path(cfg.Key)); err != nil {
			return c, "", config.AsUsageError(fmt.Errorf("--cert %s and --key %s cannot be used: %w", cfg.Cert, cfg.Key, err))
		}
		return c, "", nil
	}
	dir, err := os.UserConfigDir()
	var kept certificate.Kept
	if err == nil {
		kept, err = certificate.Keep(filepath.Join(dir, "watchd"), cfg.HostNames(), time.Now())
	}
	if err != nil {
		return c, "", fmt.Errorf("cannot keep a certificate (--cert and --key take your own): %w", err)
	}
	notice = "browsers warn of watchd's certificate until you trust it, with: "
	if kept.Replaced {
		notice = "watchd has renewed its certificate, so browsers warn until you trust it again, with: "
	}
	return kept.Certificate, notice + certificate.TrustCommand(runtime.GOOS, kept.File), nil
}

// chooseScheme turns TLS on if the settings ask for it. It returns a notice for the user, or "".
func (s *Server) chooseScheme(cfg *config.Config) (notice string, err error) {
	s.scheme = "http"
	if !cfg.HTTPS && cfg.Cert == "" {
		return "", nil
	}
	c, notice, err := loadCertificate(cfg)
	s.scheme = "https"
	s.acceptTLS(func() (tls.Certificate, error) { return c, nil })
	return notice, err
}

func (s *Server) acceptTLS(get func() (tls.Certificate, error)) {
	s.tls.config.Store(&tls.Config{NextProtos: []string{"h2", "http/1.1"}, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		c, err := get()
		return &c, err
	}})
}

// appServesTLS has the ports accept TLS too, since the app's links and the user's bookmarks begin with https. The
// certificate is made when a client first asks for it.
func (s *Server) appServesTLS() {
	s.tls.appOnce.Do(func() {
		if s.tls.config.Load() != nil {
			return
		}
		s.acceptTLS(sync.OnceValues(func() (tls.Certificate, error) {
			c, notice, err := loadCertificate(s.config())
			s.notice("%s", cmp.Or(notice, fmt.Sprint(err)))
			return c, err
		}))
		s.notice("the app serves TLS, and watchd speaks TLS to it. Open %s, or https%s if the app insists on https", s.Address(), strings.TrimPrefix(s.Address(), "http"))
	})
}
