package crypto

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"crypto/rsa"
	"errors"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

func (j *job) mac() []byte {
	h := hmac.New(j.hash.New, j.key.([]byte))
	h.Write(j.data)
	return h.Sum(nil)
}

func (j *job) pssOptions() (*rsa.PSSOptions, error) {
	if j.saltBytes == 0 { // to Go, zero means any length
		return nil, webapi.Errorf("NotSupportedError", "the script engine has no RSA-PSS without salt; run with --engine node")
	}
	return &rsa.PSSOptions{SaltLength: j.saltBytes}, nil
}

// scalarSize is the length of each half of an ECDSA signature.
func scalarSize(key *ecdsa.PublicKey) int { return (key.Params().BitSize + 7) / 8 }

func (j *job) sign() ([]byte, error) {
	switch key := j.key.(type) {
	case ed25519.PrivateKey:
		return ed25519.Sign(key, j.data), nil
	case *ecdsa.PrivateKey:
		r, s, err := ecdsa.Sign(rand.Reader, key, j.digest())
		if err != nil {
			return nil, err
		}
		size := scalarSize(&key.PublicKey)
		return append(r.FillBytes(make([]byte, size)), s.FillBytes(make([]byte, size))...), nil
	case *rsa.PrivateKey:
		if j.name != "RSA-PSS" {
			return rsa.SignPKCS1v15(nil, key, j.hash, j.digest())
		}
		options, err := j.pssOptions()
		if err != nil {
			return nil, err
		}
		return rsa.SignPSS(rand.Reader, key, j.hash, j.digest(), options)
	}
	return j.mac(), nil
}

func (j *job) verify() (bool, error) {
	switch key := j.key.(type) {
	case ed25519.PublicKey:
		return ed25519.Verify(key, j.data, j.signature), nil
	case *ecdsa.PublicKey:
		size := scalarSize(key)
		return len(j.signature) == 2*size &&
			ecdsa.Verify(key, j.digest(), octets(j.signature[:size]).number(), octets(j.signature[size:]).number()), nil
	case *rsa.PublicKey:
		if j.name != "RSA-PSS" {
			return verifyResult(rsa.VerifyPKCS1v15(key, j.hash, j.digest(), j.signature))
		}
		options, err := j.pssOptions()
		if err != nil {
			return false, err
		}
		return verifyResult(rsa.VerifyPSS(key, j.hash, j.digest(), j.signature, options))
	}
	return hmac.Equal(j.mac(), j.signature), nil
}

// verifyResult converts the error of an RSA verification. A wrong signature gives false and no
// error. A key that Go refuses, such as one under 1024 bits, gives an error.
func verifyResult(err error) (bool, error) {
	if errors.Is(err, rsa.ErrVerification) {
		return false, nil
	}
	return err == nil, err
}
