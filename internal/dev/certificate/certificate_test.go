package certificate_test

import (
	"bytes"
	"crypto/x509"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/watchd-dev/watchd/internal/dev/certificate"
)

func TestCertificateIsReplacedOnlyIfItHasTo(t *testing.T) {
	dir, start := filepath.Join(t.TempDir(), "new"), time.Now()
	var last []byte
	for i, step := range []struct {
		name     string
		days     int
		replaced bool
	}{{"a.test", 0, false}, {"a.test", 700, false}, {"10.0.0.1", 0, true}, {"a.test", 0, false}, {"localhost", 725, true}} {
		now := start.AddDate(0, 0, step.days)
		kept, err := certificate.Keep(dir, []string{step.name}, now)
		if err != nil {
			t.Fatal(err)
		}
		signed := kept.Certificate.Certificate[0]
		if kept.Replaced != step.replaced || i > 0 && bytes.Equal(signed, last) == step.replaced {
			t.Errorf("step %d: replaced is %v", i, kept.Replaced)
		}
		leaf, _ := x509.ParseCertificate(signed)
		roots := x509.NewCertPool()
		roots.AddCert(leaf)
		for _, name := range []string{"localhost", "a.test", step.name} {
			if _, err := leaf.Verify(x509.VerifyOptions{DNSName: name, Roots: roots, CurrentTime: now}); err != nil || leaf.IsCA {
				t.Errorf("step %d, %s: %v", i, name, err)
			}
		}
		last = signed
	}
}

func TestDamagedKeyIsNotOverwritten(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "key.pem"), []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := certificate.Keep(dir, nil, time.Now()); err == nil || !strings.HasSuffix(err.Error(), "key.pem is not a private key; remove it, and watchd makes another") {
		t.Errorf("error = %v", err)
	}
}
