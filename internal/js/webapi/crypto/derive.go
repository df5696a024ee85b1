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

// derive takes bits of -1 for all that the algorithm gives.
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

// unlessStopped is for work that can take seconds and that Go cannot call off. A
// stopping loop does not wait for it: it refers to no runtime, and ends by itself.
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
		if private, err = key.ECDH(); err != nil {
			return nil, err
		}
		if peer, err = j.peer.(*ecdsa.PublicKey).ECDH(); err != nil {
			return nil, err
		}
	}
	if shared, err = private.ECDH(peer); err != nil || j.bits < 0 {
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
