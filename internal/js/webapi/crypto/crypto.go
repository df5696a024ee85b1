// Package crypto provides the crypto global and SubtleCrypto, on Go's crypto packages.
//
// The script checks arguments and keeps what is known about a key. Go holds the
// key's material and does the mathematics, off the loop.
package crypto

import (
	"bytes"
	"context"
	"crypto"
	"crypto/rand"
	_ "crypto/sha1" // for crypto.Hash
	_ "crypto/sha256"
	_ "crypto/sha512"
	"embed"
	"errors"

	"github.com/grafana/sobek"

	"github.com/watchd-dev/watchd/internal/js/webapi"
)

//go:embed *.ts
var sources embed.FS

// API describes the package to a realm.
func API() webapi.API {
	return webapi.API{
		Name:    "crypto",
		Globals: []string{"crypto", "Crypto", "SubtleCrypto", "CryptoKey"},
		Host:    host,
		Script:  webapi.NewScript("crypto", sources),
	}
}

// A job is the Job of algorithms.ts: an algorithm with its parameters and inputs.
type job struct {
	name, curve, format   string
	hash                  crypto.Hash
	key, peer             any // []byte, or a public or private key of Go's
	data, signature       []byte
	iv, extra, salt       []byte // extra is additionalData, label or info
	bits, tagBits         int
	saltBytes, iterations int
}

// readJob reads a job from a script's object. It copies the buffers, since the script may
// change them while the job runs.
func readJob(obj *sobek.Object) *job {
	field := func(name string) any {
		if v := obj.Get(name); v != nil {
			return v.Export()
		}
		return nil
	}
	text := func(name string) string { s, _ := field(name).(string); return s }
	data := func(name string) []byte { b, _ := field(name).([]byte); return bytes.Clone(b) }
	number := func(name string) int { n, _ := field(name).(int64); return int(n) }
	hashes := map[string]crypto.Hash{"SHA-1": crypto.SHA1, "SHA-256": crypto.SHA256, "SHA-384": crypto.SHA384, "SHA-512": crypto.SHA512}
	return &job{
		name: text("name"), curve: text("namedCurve"), format: text("format"), hash: hashes[text("hash")],
		key: webapi.Unwrap[any](obj.Get("key")), peer: webapi.Unwrap[any](obj.Get("peer")),
		data: data("data"), signature: data("signature"), iv: data("iv"), extra: data("extra"), salt: data("salt"),
		bits: number("length"), tagBits: number("tagLength"), saltBytes: number("saltLength"), iterations: number("iterations"),
	}
}

func (j *job) digest() []byte {
	h := j.hash.New()
	h.Write(j.data)
	return h.Sum(nil)
}

// named turns a Go error into a DOMException with the given name, unless it is nil or already is one.
func named(name string, err error) error {
	if _, ok := errors.AsType[*webapi.Exception](err); ok || err == nil {
		return err
	}
	return webapi.Errorf(name, "%v", err)
}

func host(realm *webapi.Realm) webapi.Members {
	rt := realm.Runtime
	async := func(work func(context.Context, *job) (any, error)) any {
		return func(obj *sobek.Object) *sobek.Promise {
			j := readJob(obj)
			return realm.Async(func(ctx context.Context) (any, error) {
				result, err := work(ctx, j)
				return result, named("OperationError", err)
			})
		}
	}
	describe := func(key any) sobek.Value {
		kind, bits, exponent := describeKey(key)
		return rt.NewArray(realm.Wrap(key), kind, bits, rt.NewArrayBuffer(exponent))
	}
	return webapi.Members{
		"random":  func(into []byte) { _, _ = rand.Read(into) }, // it never fails
		"digest":  async(func(_ context.Context, j *job) (any, error) { return j.digest(), nil }),
		"sign":    async(func(_ context.Context, j *job) (any, error) { return j.sign() }),
		"verify":  async(func(_ context.Context, j *job) (any, error) { return j.verify() }),
		"encrypt": async(func(_ context.Context, j *job) (any, error) { return j.crypt(true) }),
		"decrypt": async(func(_ context.Context, j *job) (any, error) { return j.crypt(false) }),
		"derive":  async(func(ctx context.Context, j *job) (any, error) { return j.derive(ctx) }),
		"generatePair": async(func(ctx context.Context, j *job) (any, error) {
			private, public, err := j.generatePair(ctx)
			return func() any { return rt.NewArray(describe(private), describe(public)) }, err
		}),
		"importKey": func(obj *sobek.Object) sobek.Value {
			key, err := readJob(obj).importKey()
			if err != nil {
				panic(realm.Error(named("DataError", err)))
			}
			return describe(key)
		},
		"exportKey": func(obj *sobek.Object) sobek.ArrayBuffer {
			data, err := readJob(obj).exportKey()
			if err != nil {
				panic(realm.Error(named("OperationError", err)))
			}
			return rt.NewArrayBuffer(data)
		},
	}
}
