package crypto

import (
	"context"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/hkdf"
	"crypto/pbkdf2"
	"errors"
	"fmt"
)

// derive derives j.bits bits from the key. For a key agreement, -1 asks for the whole shared secret.
func (j *job) derive(ctx context.Context) ([]byte, error) {
	secret, ok := j.key.([]byte)
	switch {
	case !ok:
		return j.agree()
	case j.bits < 0 || j.bits%8 != 0:
		return nil, errors.New("the length must be a multiple of 8")
	case j.name == "HKDF":
		return hkdf.Key(j.hash.New, secret, j.salt, string(j.extra), j.bits/8)
	case j.iterations == 0:
		return nil, errors.New("iterations must be more than zero")
	case j.bits == 0:
		return []byte{}, nil
	}
	return unlessStopped(ctx, func() ([]byte, error) {
		return pbkdf2.Key(j.hash.New, string(secret), j.salt, j.iterations, j.bits/8)
	})
}

// unlessStopped runs work that can take seconds and cannot be cancelled, and returns early if
// ctx ends. A stopping loop need not wait for the work, which refers to no runtime and ends by
// itself.
func unlessStopped[T any](ctx context.Context, work func() (T, error)) (none T, err error) {
	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

func (j *job) agree() (shared []byte, err error) {
	private, _ := j.key.(*ecdh.PrivateKey)
	peer, _ := j.peer.(*ecdh.PublicKey)
	if key, ok := j.key.(*ecdsa.PrivateKey); ok {
		private, err = key.ECDH()
		if err != nil {
			return nil, err
		}
		peer, err = j.peer.(*ecdsa.PublicKey).ECDH()
		if err != nil {
			return nil, err
		}
	}
	shared, err = private.ECDH(peer)
	if err != nil || j.bits < 0 {
		return shared, err
	}
	if j.bits > 8*len(shared) {
		return nil, fmt.Errorf("the shared secret has only %d bits", 8*len(shared))
	}
	shared = shared[:(j.bits+7)/8]
	if spare := 8*len(shared) - j.bits; spare > 0 {
		shared[len(shared)-1] &= 0xFF << spare
	}
	return shared, nil
}
