package crypto

import (
	"crypto"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// A jwk holds the members of a JSON Web Key that are key material (RFC 7518, RFC 8037).
type jwk struct {
	Kty string `json:"kty"`
	Crv string `json:"crv,omitempty"`
	K   octets `json:"k,omitzero"`
	X   octets `json:"x,omitzero"`
	Y   octets `json:"y,omitzero"`
	N   octets `json:"n,omitzero"`
	E   octets `json:"e,omitzero"`
	D   octets `json:"d,omitzero"`
	P   octets `json:"p,omitzero"`
	Q   octets `json:"q,omitzero"`
	DP  octets `json:"dp,omitzero"`
	DQ  octets `json:"dq,omitzero"`
	QI  octets `json:"qi,omitzero"`
}

// octets are base64url in JSON.
type octets []byte

func (o octets) MarshalText() ([]byte, error) { return base64.RawURLEncoding.AppendEncode(nil, o), nil }

func (o *octets) UnmarshalText(text []byte) (err error) {
	*o, err = base64.RawURLEncoding.DecodeString(strings.TrimRight(string(text), "="))
	return err
}

func (o octets) number() *big.Int { return new(big.Int).SetBytes(o) }

// blankJWK returns a jwk with only the members that follow from the algorithm: kty and crv.
func (j *job) blankJWK() jwk {
	switch family := j.family(); family {
	case familySecret:
		return jwk{Kty: "oct"}
	case familyRSA, familyEC:
		return jwk{Kty: family, Crv: j.curve}
	default:
		return jwk{Kty: "OKP", Crv: family}
	}
}

func (j *job) importJWK() (any, error) {
	var k jwk
	if err := json.Unmarshal(j.data, &k); err != nil {
		return nil, err
	}
	if want := j.blankJWK(); k.Kty != want.Kty || k.Crv != want.Crv {
		return nil, fmt.Errorf("it needs kty %q and crv %q", want.Kty, want.Crv)
	}
	raw := k.X
	switch j.family() {
	case familySecret:
		return []byte(k.K), nil
	case familyRSA:
		return k.rsa()
	case familyEC:
		raw = slices.Concat(octets{uncompressed}, k.X, k.Y)
	}
	public, err := j.importRaw(raw)
	if err != nil || k.D == nil {
		return public, err
	}
	private, err := j.importScalar(k.D)
	if err != nil {
		return nil, err
	}
	if derived, _ := publicPart(private); !public.(interface{ Equal(crypto.PublicKey) bool }).Equal(derived) {
		return nil, errors.New("its private and public parts do not match")
	}
	return private, nil
}

func (j *job) importScalar(d []byte) (any, error) {
	switch j.family() {
	case familyEC:
		return ecdsa.ParseRawPrivateKey(j.ellipticCurve(), d)
	case familyX25519:
		return ecdh.X25519().NewPrivateKey(d)
	}
	if len(d) != ed25519.SeedSize {
		return nil, fmt.Errorf("d has %d bytes, not %d", len(d), ed25519.SeedSize)
	}
	return ed25519.NewKeyFromSeed(d), nil
}

func (k *jwk) rsa() (any, error) {
	if len(k.N) == 0 || len(k.E) == 0 || k.E.number().BitLen() > 31 {
		return nil, errors.New("it needs n, and an e of up to 31 bits")
	}
	public := rsa.PublicKey{N: k.N.number(), E: int(k.E.number().Int64())}
	if k.D == nil {
		return &public, nil
	}
	if len(k.P) == 0 || len(k.Q) == 0 {
		return nil, errors.New("a private key needs p and q")
	}
	private := &rsa.PrivateKey{PublicKey: public, D: k.D.number(), Primes: []*big.Int{k.P.number(), k.Q.number()}}
	private.Precompute()
	return private, private.Validate()
}

func (j *job) exportJWK() (data []byte, err error) {
	k := j.blankJWK()
	public, _ := publicPart(j.key)
	if key, ok := public.(*rsa.PublicKey); ok {
		k.N, k.E = key.N.Bytes(), big.NewInt(int64(key.E)).Bytes()
	} else {
		k.X, err = exportRaw(public)
		if err != nil {
			return nil, err
		}
	}
	switch j.family() {
	case familySecret:
		k.K, k.X = k.X, nil
	case familyEC:
		k.X, k.Y = k.X[1:1+len(k.X)/2], k.X[1+len(k.X)/2:]
	}
	switch key := j.key.(type) {
	case *rsa.PrivateKey:
		k.D, k.P, k.Q = key.D.Bytes(), key.Primes[0].Bytes(), key.Primes[1].Bytes()
		k.DP, k.DQ, k.QI = key.Precomputed.Dp.Bytes(), key.Precomputed.Dq.Bytes(), key.Precomputed.Qinv.Bytes()
	case *ecdsa.PrivateKey:
		k.D, err = key.Bytes()
		if err != nil {
			return nil, err
		}
	case ed25519.PrivateKey:
		k.D = key.Seed()
	case *ecdh.PrivateKey:
		k.D = key.Bytes()
	}
	return json.Marshal(k)
}
