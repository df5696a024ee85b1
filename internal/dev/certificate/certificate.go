// Package certificate keeps the certificate with which watchd serves TLS if the user names none.
//
// It signs itself, and is not an authority. So trusting it trusts no other name than those in it.
package certificate

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	// validity is below the 825 days that macOS accepts.
	validity = 2 * 365 * 24 * time.Hour
	// renewBefore is how long before its end a certificate is replaced.
	renewBefore = 7 * 24 * time.Hour
)

// A Kept is the certificate in a directory.
type Kept struct {
	tls.Certificate
	// File is the certificate's path. Replaced says that there was another before, which the user may have trusted.
	File     string
	Replaced bool
}

// Keep returns the certificate in dir. It makes a new one if there is none, if that is about to expire, or if it lacks
// one of the names. A new one has the earlier one's names too, so that projects with different hosts do not take turns.
func Keep(dir string, names []string, now time.Time) (Kept, error) {
	kept := Kept{File: filepath.Join(dir, "cert.pem")}
	keyFile := filepath.Join(dir, "key.pem")
	key, err := keepKey(keyFile)
	if err != nil {
		return kept, err
	}
	names = append([]string{"localhost", "*.localhost", "127.0.0.1", "::1"}, names...)
	if kept.Certificate, err = tls.LoadX509KeyPair(kept.File, keyFile); err == nil {
		has := namesOf(kept.Leaf)
		if now.Add(renewBefore).Before(kept.Leaf.NotAfter) && !slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(has, name) }) {
			return kept, nil
		}
		names = append(names, has...)
	}
	kept.Replaced = !errors.Is(err, fs.ErrNotExist)
	slices.Sort(names)
	signed, err := sign(key, slices.Compact(names), now)
	if err != nil {
		return kept, fmt.Errorf("make a certificate: %w", err)
	}
	kept.Certificate = tls.Certificate{Certificate: [][]byte{signed}, PrivateKey: key}
	return kept, write(kept.File, &pem.Block{Type: "CERTIFICATE", Bytes: signed}, os.Rename)
}

func namesOf(c *x509.Certificate) []string {
	names := slices.Clone(c.DNSNames)
	for _, ip := range c.IPAddresses {
		names = append(names, ip.String())
	}
	return names
}

// keepKey makes the key if there is none. It is never replaced, so every certificate in the directory fits it.
func keepKey(path string) (crypto.Signer, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		if err != nil {
			return nil, err
		}
		encoded, err := x509.MarshalPKCS8PrivateKey(key)
		if err != nil {
			return nil, err
		}
		if err := write(path, &pem.Block{Type: "PRIVATE KEY", Bytes: encoded}, placeUnlessThere); err != nil {
			return nil, err
		}
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode(text); block != nil {
		key, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		if signer, ok := key.(crypto.Signer); ok {
			return signer, nil
		}
	}
	return nil, fmt.Errorf("%s is not a private key; remove it, and watchd makes another", path)
}

// placeUnlessThere leaves the file that another watchd has just made.
func placeUnlessThere(draft, path string) error {
	if err := os.Link(draft, path); err == nil || errors.Is(err, fs.ErrExist) {
		return nil
	}
	return os.Rename(draft, path) // the file system has no hard links
}

// write makes a file that only the user can read, and has place give it its name in one step.
func write(path string, block *pem.Block, place func(draft, path string) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	draft, err := os.CreateTemp(filepath.Dir(path), "draft")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	if err := errors.Join(pem.Encode(draft, block), draft.Close()); err != nil {
		return err
	}
	return place(draft.Name(), path)
}

func sign(key crypto.Signer, names []string, now time.Time) ([]byte, error) {
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "watchd development certificate"},
		NotBefore: now.Add(-time.Hour), NotAfter: now.Add(validity), BasicConstraintsValid: true,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	for _, name := range names {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	return x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
}

// TrustCommand returns the command with which the user has the browsers of a system trust the file.
func TrustCommand(system, file string) string {
	switch system {
	case "darwin":
		return "security add-trusted-cert -p ssl -k ~/Library/Keychains/login.keychain-db " + quote(file)
	case "windows":
		return `certutil -user -addstore Root "` + file + `"`
	}
	return "certutil -d sql:$HOME/.pki/nssdb -A -t P,, -n watchd -i " + quote(file)
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }
