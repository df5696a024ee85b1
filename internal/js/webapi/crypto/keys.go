package crypto

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

// The families of keys. Keys for ECDH are kept as ECDSA keys, as crypto/x509 reads them.
const (
	familySecret  = "secret"
	familyRSA     = "RSA"
	familyEC      = "EC"
	familyEd25519 = "Ed25519"
	familyX25519  = "X25519"
)

func (j *job) family() string {
	switch {
	case strings.HasPrefix(j.name, "RSA"):
		return familyRSA
	case strings.HasPrefix(j.name, "EC"):
		return familyEC
	case j.name == familyEd25519, j.name == familyX25519:
		return j.name
	}
	return familySecret
}

func (j *job) ellipticCurve() elliptic.Curve {
	switch j.curve {
	case "P-256":
		return elliptic.P256()
	case "P-384":
		return elliptic.P384()
	}
	return elliptic.P521()
}

// publicPart returns the public key of a private key, and any other key unchanged.
func publicPart(key any) (public any, private bool) {
	if k, ok := key.(interface{ Public() crypto.PublicKey }); ok {
		return k.Public(), true
	}
	return key, false
}

func describeKey(key any) (kind string, bits int, exponent []byte) {
	if secret, ok := key.([]byte); ok {
		return "secret", 8 * len(secret), nil
	}
	kind = "public"
	public, private := publicPart(key)
	if private {
		kind = "private"
	}
	if k, ok := public.(*rsa.PublicKey); ok {
		return kind, k.N.BitLen(), big.NewInt(int64(k.E)).Bytes()
	}
	return kind, 0, nil
}

// fits says whether key is of the job's algorithm and curve.
func (j *job) fits(key any) bool {
	public, _ := publicPart(key)
	switch k := public.(type) {
	case *rsa.PublicKey:
		return j.family() == familyRSA
	case *ecdsa.PublicKey:
		return j.family() == familyEC && k.Curve == j.ellipticCurve()
	case ed25519.PublicKey:
		return j.family() == familyEd25519
	case *ecdh.PublicKey:
		return j.family() == familyX25519
	}
	return j.family() == familySecret
}

func (j *job) generatePair(ctx context.Context) (private, public any, err error) {
	switch j.family() {
	case familyRSA:
		private, err = unlessStopped(ctx, func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, j.bits) })
	case familyEC:
		private, err = ecdsa.GenerateKey(j.ellipticCurve(), rand.Reader)
	case familyEd25519:
		_, private, err = ed25519.GenerateKey(rand.Reader)
	default:
		private, err = ecdh.X25519().GenerateKey(rand.Reader)
	}
	if err != nil {
		return nil, nil, err
	}
	public, _ = publicPart(private)
	return private, public, nil
}

func (j *job) importKey() (key any, err error) {
	switch j.format {
	case "spki":
		key, err = x509.ParsePKIXPublicKey(j.data)
	case "pkcs8":
		key, err = x509.ParsePKCS8PrivateKey(j.data)
	case "jwk":
		key, err = j.importJWK()
	default:
		key, err = j.importRaw(j.data)
	}
	if err != nil {
		return nil, fmt.Errorf("the %s key is not valid: %w", j.format, err)
	}
	if !j.fits(key) {
		return nil, fmt.Errorf("the key is not one for %s", strings.TrimSpace(j.name+" "+j.curve))
	}
	return key, nil
}

func (j *job) importRaw(data []byte) (any, error) {
	switch j.family() {
	case familyEC:
		curve := j.ellipticCurve()
		if x, y := elliptic.UnmarshalCompressed(curve, data); x != nil {
			size := len(data) - 1
			data = slices.Concat([]byte{uncompressed}, x.FillBytes(make([]byte, size)), y.FillBytes(make([]byte, size)))
		}
		return ecdsa.ParseUncompressedPublicKey(curve, data)
	case familyEd25519:
		if len(data) != ed25519.PublicKeySize {
			return nil, fmt.Errorf("it has %d bytes, not %d", len(data), ed25519.PublicKeySize)
		}
		return ed25519.PublicKey(data), nil
	case familyX25519:
		return ecdh.X25519().NewPublicKey(data)
	}
	return data, nil
}

// uncompressed is the first byte of an elliptic curve point that is encoded with both coordinates.
const uncompressed = 4

func (j *job) exportKey() ([]byte, error) {
	switch j.format {
	case "spki":
		return x509.MarshalPKIXPublicKey(j.key)
	case "pkcs8":
		return x509.MarshalPKCS8PrivateKey(j.key)
	case "jwk":
		return j.exportJWK()
	}
	return exportRaw(j.key)
}

func exportRaw(key any) ([]byte, error) {
	switch k := key.(type) {
	case []byte:
		return bytes.Clone(k), nil
	case *ecdsa.PublicKey:
		return k.Bytes()
	case ed25519.PublicKey:
		return bytes.Clone(k), nil
	case *ecdh.PublicKey:
		return k.Bytes(), nil
	}
	return nil, webapi.Errorf("InvalidAccessError", "this key has no raw form")
}
