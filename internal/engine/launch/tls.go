package launch

import (
	"context"
	"crypto/tls"
	"time"
)

// checkTLS tells the user if the app speaks TLS, since watchd's address then answers every request with an error.
func (in *Instance) checkTLS(ctx context.Context) {
	addr := in.address.Load()
	if addr == nil || !in.setup.Config.MayServeTLS {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	dialer := tls.Dialer{Config: &tls.Config{InsecureSkipVerify: true}} // nothing is sent
	if conn, err := dialer.DialContext(ctx, "tcp", addr.String()); err == nil {
		_ = conn.Close()
		in.noticeOnce("the app serves TLS, which watchd cannot pass on. Open https://localhost:%d and reload the page yourself, or turn TLS off for development", addr.Port())
	}
}
