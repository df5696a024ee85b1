package crypto

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/rsa"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"math/big"
	"slices"
)

var errDecrypt = errors.New("the data cannot be decrypted with this key and these parameters")

func (j *job) crypt(encrypt bool) ([]byte, error) {
	switch key := j.key.(type) {
	case *rsa.PublicKey:
		return rsa.EncryptOAEP(j.hash.New(), rand.Reader, key, j.data, j.extra)
	case *rsa.PrivateKey:
		return rsa.DecryptOAEP(j.hash.New(), nil, key, j.data, j.extra)
	}
	block, err := aes.NewCipher(j.key.([]byte))
	switch {
	case err != nil:
		return nil, err
	case j.name == "AES-GCM":
		return j.gcm(block, encrypt)
	case j.name == "AES-KW":
		return keyWrap(block, j.data, encrypt)
	case len(j.iv) != aes.BlockSize:
		return nil, errors.New("the iv or counter must be 16 bytes long")
	case j.name == "AES-CTR":
		return j.ctr(block)
	}
	return j.cbc(block, encrypt)
}

func (j *job) gcm(block cipher.Block, encrypt bool) ([]byte, error) {
	if !slices.Contains([]int{32, 64, 96, 104, 112, 120, 128}, j.tagBits) {
		return nil, errors.New("tagLength must be 32, 64, 96, 104, 112, 120 or 128")
	}
	aead, err := cipher.NewGCMWithNonceSize(block, len(j.iv))
	if err != nil {
		return nil, err
	}
	// Go's GCM cannot have both a custom nonce size and a custom tag size. A short tag is a prefix
	// of the full one, so the full one is cut.
	tagSize := j.tagBits / 8
	seal := func(plain []byte) []byte { return aead.Seal(nil, j.iv, plain, j.extra)[:len(plain)+tagSize] }
	if encrypt {
		return seal(j.data), nil
	}
	size := len(j.data) - tagSize
	if size < 0 {
		return nil, errDecrypt
	}
	plain := seal(j.data[:size])[:size] // a counter mode is its own inverse
	if subtle.ConstantTimeCompare(seal(plain), j.data) != 1 {
		return nil, errDecrypt
	}
	return plain, nil
}

func (j *job) cbc(block cipher.Block, encrypt bool) ([]byte, error) {
	data := j.data
	padding := func(n int) []byte { return bytes.Repeat([]byte{byte(n)}, n) }
	if encrypt {
		data = append(data, padding(aes.BlockSize-len(data)%aes.BlockSize)...)
		cipher.NewCBCEncrypter(block, j.iv).CryptBlocks(data, data)
		return data, nil
	}
	if len(data) == 0 || len(data)%aes.BlockSize != 0 {
		return nil, errDecrypt
	}
	cipher.NewCBCDecrypter(block, j.iv).CryptBlocks(data, data)
	n := int(data[len(data)-1])
	if n == 0 || n > aes.BlockSize || !bytes.HasSuffix(data, padding(n)) {
		return nil, errDecrypt
	}
	return data[:len(data)-n], nil
}

// ctr runs AES-CTR with a counter that wraps around within the last j.bits of the block. Go's
// own CTR would carry into the rest of the block.
func (j *job) ctr(block cipher.Block) ([]byte, error) {
	if j.bits < 1 || j.bits > 128 {
		return nil, errors.New("the counter's length must be from 1 to 128")
	}
	period := new(big.Int).Lsh(big.NewInt(1), uint(j.bits))
	blocks := big.NewInt(int64((len(j.data) + aes.BlockSize - 1) / aes.BlockSize))
	if blocks.Cmp(period) > 0 {
		return nil, errors.New("the data is so long that the counter would repeat")
	}
	start := octets(j.iv).number()
	count := new(big.Int).Mod(start, period)
	split := len(j.data)
	if untilWrap := new(big.Int).Sub(period, count); untilWrap.Cmp(blocks) < 0 {
		split = int(untilWrap.Int64()) * aes.BlockSize
	}
	wrapped := start.Sub(start, count).FillBytes(make([]byte, aes.BlockSize))
	cipher.NewCTR(block, j.iv).XORKeyStream(j.data[:split], j.data[:split])
	cipher.NewCTR(block, wrapped).XORKeyStream(j.data[split:], j.data[split:])
	return j.data, nil
}

// keyWrap is RFC 3394, which the standard library lacks.
func keyWrap(block cipher.Block, data []byte, wrap bool) ([]byte, error) {
	const half, check = 8, 0xA6A6A6A6A6A6A6A6
	if wrap {
		data = append(binary.BigEndian.AppendUint64(nil, check), data...)
	}
	if len(data)%half != 0 || len(data) < 3*half {
		return nil, errors.New("AES-KW needs a key of at least 16 bytes, in multiples of 8")
	}
	n := len(data)/half - 1
	var b [aes.BlockSize]byte
	copy(b[:half], data)
	mix := func(step int) { binary.BigEndian.PutUint64(b[:], binary.BigEndian.Uint64(b[:])^uint64(step+1)) }
	for step := range 6 * n {
		if !wrap {
			step = 6*n - 1 - step
		}
		part := data[half*(1+step%n):][:half]
		copy(b[half:], part)
		if wrap {
			block.Encrypt(b[:], b[:])
			mix(step)
		} else {
			mix(step)
			block.Decrypt(b[:], b[:])
		}
		copy(part, b[half:])
	}
	if wrap {
		copy(data, b[:half])
		return data, nil
	}
	if binary.BigEndian.Uint64(b[:]) != check {
		return nil, errDecrypt
	}
	return data[half:], nil
}
